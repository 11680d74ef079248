import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { randomToken } from '../../base/marker-reader.ts';
import { installProgram } from './private-folder.ts';

const LONGEST_REQUEST = 16_384;

/** What an ssh has put to its askpass program. */
export interface SshQuestion {
  prompt: string;
  /** ssh's SSH_ASKPASS_PROMPT: `confirm` for yes or no, `none` for a notice, and otherwise empty. */
  kind: string;
  /** The process that asks: a login through jump hosts has several. */
  asker: string;
  /** Aborts once nothing waits for the answer any more. */
  withdrawn: AbortSignal;
}

/** Gives the answer, or nothing if the person gave none. */
export type Answerer = (question: SshQuestion) => Promise<string | undefined>;

/** Connects the askpass program of one login to its `Answerer`. */
export interface AskpassChannel {
  env: NodeJS.ProcessEnv;
  /** Ends every ssh that still waits for an answer. */
  close(): void;
}

interface Caller {
  answer: Answerer;
  sockets: Set<Socket>;
}

const callers = new Map<string, Caller>();
let listening: Promise<{ program: string; port: number } | undefined> | undefined;

/** Sends the questions of an ssh that has no terminal to `answer`. Gives nothing if there is no folder or port for it. */
export async function openAskpassChannel(answer: Answerer): Promise<AskpassChannel | undefined> {
  listening ??= listen().catch(() => undefined);
  const listener = await listening;
  if (!listener) return undefined;
  const key = randomToken() + randomToken();
  const sockets = new Set<Socket>();
  callers.set(key, { answer, sockets });
  const env = {
    ...process.env,
    SCOTTY_ASKPASS: `${listener.port}:${key}`,
    SSH_ASKPASS: listener.program,
    // With no terminal, any DISPLAY makes ssh use the program. SSH_ASKPASS_REQUIRE=force needs OpenSSH 8.4, and would
    // also take the questions from an sshpass in the user's ProxyCommand.
    DISPLAY: process.env.DISPLAY || 'none',
    SSH_ASKPASS_REQUIRE: undefined,
  };
  const close = () => {
    callers.delete(key);
    for (const socket of sockets) socket.destroy();
  };
  return { env, close };
}

async function listen(): Promise<{ program: string; port: number } | undefined> {
  const program = installProgram('lib/connection/login/askpass.sh');
  if (!program) return undefined;
  const server = createServer(receive).listen(0, '127.0.0.1').unref();
  await once(server, 'listening');
  server.on('error', () => {});
  return { program, port: (server.address() as AddressInfo).port };
}

function receive(socket: Socket): void {
  let request = '';
  const onData = (chunk: string) => {
    request += chunk;
    const fields = request.split('\0');
    if (fields.length > 4) {
      socket.off('data', onData);
      reply(socket, fields);
    } else if (request.length > LONGEST_REQUEST) socket.destroy();
  };
  socket.on('error', () => {});
  socket.unref().setEncoding('utf8').on('data', onData);
}

async function reply(socket: Socket, [key = '', asker = '', kind = '', prompt = '']: string[]): Promise<void> {
  const caller = callers.get(key);
  const withdrawal = new AbortController();
  socket.once('close', () => withdrawal.abort());
  caller?.sockets.add(socket);
  const answer = await caller?.answer({ prompt, kind, asker, withdrawn: withdrawal.signal });
  socket.end(answer === undefined ? 'none\n' : `answer:${answer}\n`);
}
