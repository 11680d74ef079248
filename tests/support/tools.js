import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** Folders that come first on the PATH of Scotty and of its servers, to try another bash or tar. */
export const LOCAL_BIN = folderOfTools('LOCAL_BIN');
export const SERVER_BIN = folderOfTools('SERVER_BIN');

function folderOfTools(variable) {
  const path = process.env[variable];
  if (!path) return undefined;
  if (!path.startsWith('/') || !existsSync(path)) throw new Error(`${variable} has to be the full path of a folder`);
  return { path, has: (name) => existsSync(`${path}/${name}`) };
}

/** The bash of one side, as its path and a version such as 3.2, for tests of syntax that an old one lacks. */
export function bashIn(folder) {
  const path = folder?.has('bash') ? `${folder.path}/bash` : tool('bash');
  const version = execFileSync(path, ['-c', 'echo "${BASH_VERSINFO[0]}.${BASH_VERSINFO[1]}"'], { encoding: 'utf8' });
  return { path, version: Number(version) };
}

/** The path of a system tool. A missing one fails the test. */
export function tool(name) {
  const search = 'PATH=$PATH:/usr/sbin; command -v "$1" || compgen -G "/usr/sbin/$1[0-9]*"';
  try {
    return execFileSync('bash', ['-c', search, 'bash', name], { encoding: 'utf8' }).split('\n')[0];
  } catch {
    throw new Error(`${name} is missing. To install it: bash tests/support/install-tools.sh`);
  }
}

/** Waits for a condition to hold, and gives its value. */
export async function until(condition, explain = () => `${condition}`, seconds = 60) {
  for (const deadline = Date.now() + seconds * 1000; Date.now() < deadline; await sleep(20)) {
    const value = await condition();
    if (value) return value;
  }
  throw new Error(`Never held: ${explain()}`);
}

export function listen(server) {
  return new Promise((resolve) => server.listen(0, '127.0.0.1', () => resolve(server.address().port)));
}

export async function unusedPort() {
  const server = createServer();
  const port = await listen(server);
  await new Promise((resolve) => server.close(resolve));
  return port;
}

export function isAlive(pid) {
  try {
    return !execFileSync('ps', ['-o', 'stat=', '-p', `${pid}`.trim()], { encoding: 'utf8' })
      .trim()
      .startsWith('Z');
  } catch {
    return false;
  }
}

/** A text that starts with a newline loses that, and the indentation of its first line from every line. */
export function withoutIndent(text) {
  const indent = /^\n( *)/.exec(text)?.[1];
  if (indent === undefined) return text;
  const flat = text.slice(1).replace(new RegExp(`^ {0,${indent.length}}`, 'gm'), '');
  return `${flat.trimEnd()}\n`;
}
