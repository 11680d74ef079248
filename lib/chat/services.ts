import { readAsset } from '../base/assets.ts';
import { teamsPayload } from './teams-card.ts';

export interface Post {
  url: unknown;
  body: object;
}

export interface Service {
  title: string;
  /** `values` are the directive's arguments; `defaultMessage` is for when it gives none. */
  post(values: unknown[], defaultMessage: string): Post;
  /** What it wants in the query of every address. */
  query?: Record<string, string>;
  /** For a service that prescribes one. */
  userAgent?(): string;
  /** Whether a reply with a good status is a refusal all the same. */
  refuses?(reply: string): boolean;
}

/** What each chat service is sent. A message is cut to the service's limit rather than refused by it. */
export const SERVICES: Record<string, Service> = {
  slack: {
    title: 'Slack',
    post: ([url, channel, message, options], defaultMessage) => ({
      url,
      body: { text: cut(message || defaultMessage, 40_000), channel: channel || undefined, ...fieldsOf(options) },
    }),
  },
  discord: {
    title: 'Discord',
    post: ([url, message, options], defaultMessage) => ({
      url,
      body: { content: cut(message || defaultMessage, 2_000), ...fieldsOf(options) },
    }),
    // Otherwise it answers at once, and a message that it then drops is no error.
    query: { wait: 'true' },
    userAgent() {
      const { name, version } = JSON.parse(readAsset('package.json'));
      return `DiscordBot (https://www.npmjs.com/package/${name}, ${version})`;
    },
  },
  telegram: {
    title: 'Telegram',
    post: ([token, chat, message, options], defaultMessage) => ({
      url: token && `${process.env.SCOTTY_TELEGRAM_API || 'https://api.telegram.org'}/bot${token}/sendMessage`,
      body: { chat_id: chat, text: cut(message || defaultMessage, 4_096), ...fieldsOf(options) },
    }),
    refuses: (reply) => /"ok"\s*:\s*false/.test(reply),
  },
  microsoftTeams: {
    title: 'Microsoft Teams',
    post([url, message, theme, options], defaultMessage) {
      const fields = fieldsOf(options);
      // The limit is 28 KB for the whole card, and a character may take six bytes in JSON.
      const text = cut(fields.text || message || defaultMessage, 4_000);
      return { url, body: teamsPayload(text, theme, fields) };
    },
    refuses: (reply) => /HTTP error [45]\d\d/.test(reply),
  },
};

function cut(message: unknown, limit: number): string {
  const text = String(message);
  return text.length <= limit ? text : `${text.slice(0, limit - 1).replace(/[\ud800-\udbff]$/, '')}…`;
}

/** PHP's empty array arrives as a list. */
function fieldsOf(options: unknown): Record<string, unknown> {
  return options && typeof options === 'object' && !Array.isArray(options) ? { ...options } : {};
}
