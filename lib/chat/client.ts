import { setTimeout as sleep } from 'node:timers/promises';
import { userName } from '../base/user.ts';
import { type PostOptions, postJson, type Reply } from './http-post.ts';
import { credentialsOf, proxyFor } from './proxy.ts';
import { type Post, SERVICES, type Service } from './services.ts';

const TIMEOUT_MS = 5_000;
const REPLY_SHOWN = 200;

export interface Notification {
  service: string;
  task: string | null;
  /** The directive's arguments, in order. */
  values: unknown[];
}

/** Posts a run's notifications. A webhook's URL is its password, so no failure names it. */
export class ChatClient {
  /** Webhooks that have let a post time out. Each would otherwise cost that wait after every task. */
  readonly #silent = new Set<string>();

  /** Gives what went wrong, if anything did. */
  async post({ service: name, task, values }: Notification): Promise<string | undefined> {
    const service = SERVICES[name];
    if (!service) return undefined;
    const defaultMessage = `${userName()} ran ${task ? `the ${task} task` : 'a task'}.`;
    const reason = await this.#deliver(service, service.post(values, defaultMessage));
    return reason && `The ${service.title} notification was not sent: ${reason}`;
  }

  async #deliver(service: Service, { url, body }: Post): Promise<string | undefined> {
    if (typeof url !== 'string' || url === '') return 'its first argument is empty';
    if (!/^https?:\/\//i.test(url) || !URL.canParse(url)) return 'its address is not an http or https URL';
    if (this.#silent.has(url)) return 'the service did not answer earlier in this run';
    const proxy = proxyFor(new URL(url));
    if (proxy && !proxy.url) return `${proxy.variable} is not an http or https URL`;

    const route = proxy ? ` (through the proxy in ${proxy.variable})` : '';
    const options = { proxy: proxy?.url, userAgent: service.userAgent?.() ?? 'scotty' };
    const reply = await sendWithinRateLimit(withQuery(url, service), body, options);
    if (reply === 'timeout') {
      this.#silent.add(url);
      return `no answer within ${TIMEOUT_MS / 1000} seconds${route}`;
    }
    if ('errorCode' in reply) return `${reply.errorCode}${route}`;
    if (reply.status < 300 && !service.refuses?.(reply.text)) return undefined;
    const secrets = [...(proxy?.url ? credentialsOf(proxy.url) : []), ...piecesOf(url)];
    const shown = withoutSecrets(reply.text, secrets).slice(0, REPLY_SHOWN);
    return `HTTP ${reply.status} ${shown}`.trim() + route;
  }
}

type SendResult = Reply | { errorCode: string } | 'timeout';
type SendOptions = Omit<PostOptions, 'signal'>;

/** What the address says itself, such as a thread or `wait=false`, stays as it is. */
function withQuery(address: string, { query = {} }: Service): URL {
  const url = new URL(address);
  for (const [name, value] of Object.entries(query)) {
    if (!url.searchParams.has(name)) url.search += `${url.search && '&'}${name}=${value}`;
  }
  return url;
}

/** Waits out a short rate limit, once. */
async function sendWithinRateLimit(url: URL, body: object, options: SendOptions): Promise<SendResult> {
  const reply = await send(url, body, options);
  if (reply === 'timeout' || 'errorCode' in reply || reply.status !== 429) return reply;
  const seconds = /"retry_after"\s*:\s*([\d.]+)/.exec(reply.text)?.[1] ?? reply.retryAfter ?? 1;
  const waitMs = Number(seconds) * 1000;
  if (Number.isNaN(waitMs) || waitMs > TIMEOUT_MS) return reply;
  await sleep(waitMs);
  return send(url, body, options);
}

async function send(url: URL, body: object, options: SendOptions): Promise<SendResult> {
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  try {
    return await postJson(url, body, { ...options, signal });
  } catch (error) {
    // Only the code is shown, since the message may hold the address.
    return signal.aborted ? 'timeout' : { errorCode: (error as NodeJS.ErrnoException).code ?? 'the connection failed' };
  }
}

/** An error page may repeat any part of the address that it was asked for. */
function piecesOf(url: string): string[] {
  const parts = url
    .replace(/^\w+:\/\//, '')
    .split(/[/?&=@]|(?<=\/bot)/)
    .filter((part) => part.length > 3);
  const halves = parts.flatMap((part) => part.split(':')).filter((half) => half.length > 5);
  return [url, ...parts, ...halves];
}

function withoutSecrets(reply: string, secrets: string[]): string {
  const longestFirst = secrets.toSorted((a, b) => b.length - a.length);
  return longestFirst.reduce((text, secret) => text.replaceAll(secret, '…'), reply).replace(/\s+/g, ' ');
}
