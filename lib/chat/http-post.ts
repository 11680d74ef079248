import { Buffer } from 'node:buffer';
import { once } from 'node:events';
import { type ClientRequest, request as httpRequest, type IncomingMessage, type RequestOptions } from 'node:http';
import { request as httpsRequest } from 'node:https';
import { isIP, type Socket } from 'node:net';
import { authorizationFor, hostOf, portOf } from './proxy.ts';

/** Node gives up on an address after 250 ms if the name has another, which is too soon for a distant service. */
const MS_PER_ADDRESS = 2_000;
const MOST_REPLY_BYTES = 64 * 1024;

export interface Reply {
  status: number;
  text: string;
  retryAfter?: string;
}

export interface PostOptions {
  proxy?: URL;
  userAgent: string;
  signal: AbortSignal;
}

/** Posts JSON and follows no redirect. This is not `fetch`, because Node's knows no proxy. */
export async function postJson(url: URL, payload: object, options: PostOptions): Promise<Reply> {
  const body = Buffer.from(JSON.stringify(payload));
  const headers = {
    host: url.host,
    'user-agent': options.userAgent,
    'content-type': 'application/json',
    'content-length': body.length,
  };
  const path = url.pathname + url.search;
  const request = await open(url, { method: 'POST', path, headers }, options);
  request.end(body);
  const [response] = await once(request, 'response');
  return readReply(response);
}

async function open(url: URL, post: RequestOptions, { proxy, signal }: PostOptions): Promise<ClientRequest> {
  if (!proxy) return requestTo(url, post, signal);
  if (url.protocol === 'http:') {
    const headers = { ...post.headers, ...proxyHeaders(proxy) };
    return requestTo(proxy, { ...post, path: url.origin + post.path, headers }, signal);
  }
  // TLS is then spoken over this socket, in place of a new connection.
  const socket = await openTunnel(url, proxy, signal);
  return requestTo(url, { ...post, socket }, signal);
}

/** Through a tunnel the proxy sees the service's name, but not the webhook's path. */
async function openTunnel(url: URL, proxy: URL, signal: AbortSignal): Promise<Socket> {
  const authority = `${url.hostname}:${portOf(url)}`;
  const headers = { host: authority, ...proxyHeaders(proxy) };
  const request = requestTo(proxy, { method: 'CONNECT', path: authority, headers }, signal);
  request.end();
  const [response, socket] = (await once(request, 'connect')) as [IncomingMessage, Socket];
  socket.on('error', ignore);
  if (response.statusCode === 200) return socket;
  socket.destroy();
  throw Object.assign(new Error('The proxy refused a tunnel'), { code: `HTTP ${response.statusCode}` });
}

function requestTo(server: URL, options: RequestOptions & { socket?: Socket }, signal: AbortSignal): ClientRequest {
  const connection = {
    host: hostOf(server),
    port: portOf(server),
    servername: serverNameOf(server),
    agent: false,
    autoSelectFamilyAttemptTimeout: MS_PER_ADDRESS,
  };
  const request = server.protocol === 'https:' ? httpsRequest : httpRequest;
  return request({ ...options, ...connection, signal }).on('error', ignore);
}

/** TLS takes no address as a server's name. */
function serverNameOf(url: URL): string {
  return isIP(hostOf(url)) ? '' : url.hostname;
}

function proxyHeaders(proxy: URL): Record<string, string> {
  const authorization = authorizationFor(proxy);
  return authorization ? { 'proxy-authorization': authorization } : {};
}

async function readReply(response: IncomingMessage): Promise<Reply> {
  let bytes = Buffer.alloc(0);
  for await (const chunk of response) {
    bytes = Buffer.concat([bytes, chunk]);
    if (bytes.length > MOST_REPLY_BYTES) break;
  }
  return { status: response.statusCode ?? 0, text: bytes.toString(), retryAfter: response.headers['retry-after'] };
}

/** While we wait for the reply, `once` reports an error. A later one needs a listener, or it crashes the run. */
function ignore(): void {}
