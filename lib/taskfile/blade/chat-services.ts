export interface Post {
  url: unknown;
  body: object;
}

interface Service {
  title: string;
  /** `values` are the directive's arguments; `usual` is the message for when it gives none. */
  post(values: unknown[], usual: string): Post;
  /** Whether a reply with a good status is a refusal all the same. */
  refuses?(reply: string): boolean;
}

const TEAMS_COLOURS: Record<string, string> = {
  success: 'Good',
  info: 'Accent',
  warning: 'Warning',
  error: 'Attention',
};

/** What each chat service is sent. A message is cut to the service's limit rather than refused by it. */
export const SERVICES: Record<string, Service> = {
  slack: {
    title: 'Slack',
    post: ([url, channel, message, options], usual) => ({
      url,
      body: { text: cut(message || usual, 40_000), ...(channel ? { channel } : {}), ...extra(options) },
    }),
  },
  discord: {
    title: 'Discord',
    post: ([url, message, options], usual) => ({
      url,
      body: { content: cut(message || usual, 2_000), ...extra(options) },
    }),
  },
  telegram: {
    title: 'Telegram',
    post: ([token, chat, message, options], usual) => ({
      url: token && `${process.env.SCOTTY_TELEGRAM_API || 'https://api.telegram.org'}/bot${token}/sendMessage`,
      body: { chat_id: chat, text: cut(message || usual, 4_096), ...extra(options) },
    }),
    refuses: (reply) => /"ok"\s*:\s*false/.test(reply),
  },
  microsoftTeams: {
    title: 'Microsoft Teams',
    post([url, message, theme, options], usual) {
      const { title, ...others } = extra(options);
      const heading = title ? [{ type: 'TextBlock', text: String(title), weight: 'Bolder', wrap: true }] : [];
      const color = TEAMS_COLOURS[String(theme ?? 'success')] ?? 'Default';
      // The limit is 28 KB for the whole card, and a character may take six bytes in JSON.
      const text = { type: 'TextBlock', text: cut(message || usual, 4_000), color, wrap: true };
      const $schema = 'http://adaptivecards.io/schemas/adaptive-card.json';
      const content = { $schema, type: 'AdaptiveCard', version: '1.2', body: [...heading, text], ...others };
      const card = { contentType: 'application/vnd.microsoft.card.adaptive', contentUrl: null, content };
      return { url, body: { type: 'message', attachments: [card] } };
    },
    refuses: (reply) => /HTTP error [45]\d\d/.test(reply),
  },
};

function cut(message: unknown, limit: number): string {
  const text = String(message);
  return text.length <= limit ? text : `${text.slice(0, limit - 1).replace(/[\ud800-\udbff]$/, '')}…`;
}

/** PHP's empty array arrives as a list. */
function extra(options: unknown): Record<string, unknown> {
  return options && typeof options === 'object' && !Array.isArray(options) ? { ...options } : {};
}
