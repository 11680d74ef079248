import { setTimeout as sleep } from 'node:timers/promises';
import { userName } from '../../base/user.ts';
import { SERVICES } from './chat-services.ts';

const PATIENCE_MS = 5_000;
const REPLY_SHOWN = 200;

/** Posts a run's notifications. A webhook's URL is its password, so no failure names it. */
export class Notifier {
  /** Webhooks that have let a post time out. Each would otherwise cost that wait after every task. */
  readonly #silent = new Set<string>();

  /** Gives what went wrong, if anything did. */
  async post({
    service,
    task,
    values,
  }: {
    service: string;
    task: string | null;
    values: unknown[];
  }): Promise<string | undefined> {
    const known = SERVICES[service];
    if (!known) return undefined;
    const { url, body } = known.post(values, `${userName()} ran ${task ? `the ${task} task` : 'a task'}.`);
    const failed = (why: string) => `The ${known.title} notification was not sent: ${why}`;
    if (typeof url !== 'string' || url === '') return failed('its first argument is empty');
    if (!/^https?:\/\//i.test(url) || !URL.canParse(url)) return failed('its address is not an http or https URL');
    if (this.#silent.has(url)) return failed('the service did not answer earlier in this run');
    try {
      let answer = await send(url, body);
      if (answer.status === 429 && answer.waitMs <= PATIENCE_MS) {
        await sleep(answer.waitMs);
        answer = await send(url, body);
      }
      if (answer.status < 300 && !known.refuses?.(answer.reply)) return undefined;
      return failed(`HTTP ${answer.status} ${withoutUrl(answer.reply, url).slice(0, REPLY_SHOWN)}`.trim());
    } catch (error) {
      const { name, cause } = error as Error & { cause?: { code?: string } };
      if (name !== 'TimeoutError' && name !== 'AbortError') return failed(cause?.code ?? 'the connection failed');
      this.#silent.add(url);
      return failed(`no answer within ${PATIENCE_MS / 1000} seconds`);
    }
  }
}

async function send(url: string, body: object): Promise<{ status: number; reply: string; waitMs: number }> {
  const response = await fetch(url, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify(body),
    // Slack answers a wrong webhook with a redirect to a page that loads well.
    redirect: 'manual',
    signal: AbortSignal.timeout(PATIENCE_MS),
  });
  const reply = await response.text();
  const seconds = /"retry_after"\s*:\s*([\d.]+)/.exec(reply)?.[1] ?? response.headers.get('retry-after') ?? 1;
  return { status: response.status, reply, waitMs: Number(seconds) * 1000 };
}

/** An error page may repeat any part of the address that it was asked for. */
function withoutUrl(reply: string, url: string): string {
  const parts = url
    .replace(/^\w+:\/\//, '')
    .split(/[/?&=@]|(?<=\/bot)/)
    .filter((part) => part.length > 3);
  const pieces = [url, ...parts, ...parts.flatMap((part) => part.split(':').filter((piece) => piece.length > 5))];
  return pieces.reduce((text, piece) => text.replaceAll(piece, '…'), reply).replace(/\s+/g, ' ');
}
