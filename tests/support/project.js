import {
  chmodSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  realpathSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { DEPLOY_ID, runAsRoot } from './accounts.js';
import { Command } from './command.js';
import { startRelay } from './relay.js';
import { makeKey, startSshd } from './sshd.js';
import { Terminal } from './terminal.js';
import { LOCAL_BIN, ROOT, tool, until, unusedPort, withoutIndent } from './tools.js';

/** A test with a project of its own. `options` are those of `Project.create`. $ONLY picks tests by a part of their name. */
export function scenario(name, body, options) {
  if (!name.includes(process.env.ONLY ?? '')) return;
  test(name, async () => {
    const project = await Project.create(options);
    try {
      await body(project);
    } finally {
      project.remove();
    }
  });
}

/**
 * A temp folder with its own sshd, ssh config, home and state. Its ssh knows `web*` (direct), `far*` (through the
 * relay), `behind` (through web as a jump host) and `off*` (nothing listens). No other name leaves the machine.
 * With the option `ordinary` it logs in as `deploy`, who has sudo and may write in the project's folder: see `startSshd`.
 */
export class Project {
  #cleanups = [];
  #isOrdinary = false;

  static async create({ roundTripMs = 0, ...sshd } = {}) {
    const project = new Project();
    const { root } = project;
    writeFileSync(join(root, 'authorized'), makeKey(join(root, 'key')));
    project.server = await project.addServer('server', sshd);
    project.relay = project.keep(await startRelay(project.server.port, roundTripMs));
    project.configure(`
      Host far*
        Port ${project.relay.port}
      Host off*
        Port ${await unusedPort()}
      Host behind
        ProxyJump web
      Host * !web* !far* !off* !behind !second !127.0.0.1 !localhost
        ProxyCommand false
      Host *
        Port ${project.server.port}
        HostName 127.0.0.1
        HostKeyAlias server
        IdentityFile ${root}/key
        IdentitiesOnly yes
        IdentityAgent none
        UserKnownHostsFile ${root}/known_hosts
        GlobalKnownHostsFile /dev/null
        KexAlgorithms curve25519-sha256`);
    if (sshd.ordinary) project.#openToDeploy();
    return project;
  }

  #openToDeploy() {
    this.#isOrdinary = true;
    this.configure('User deploy');
    writeFileSync(this.tracePath, '');
    chmodSync(this.root, 0o755);
    chmodSync(this.dir, 0o777);
    chmodSync(this.tracePath, 0o666);
  }

  /** Makes something that the test has written, and all that is in it, the property of the user `deploy`. */
  giveToDeploy(name) {
    runAsRoot('chown', '-R', `${DEPLOY_ID}:${DEPLOY_ID}`, this.path(name));
  }

  constructor() {
    this.root = realpathSync(mkdtempSync(join(tmpdir(), 'scotty-')));
    this.dir = join(this.root, 'app');
    this.tracePath = join(this.root, 'trace');
    for (const name of ['app', 'home']) mkdirSync(join(this.root, name));
    const { PATH } = process.env;
    this.env = { PATH: `${this.root}/bin:${PATH}`, HOME: `${this.root}/home`, LANG: 'C.UTF-8', SHELL: '/bin/bash' };
    this.env.XDG_STATE_HOME = `${this.root}/state`;
    if (process.env.SHARED_CODE_CACHE) this.env.XDG_CACHE_HOME = process.env.SHARED_CODE_CACHE;
    this.program('ssh', `printf '%s\\n' "$*" >>%ROOT/ssh-calls; exec ${tool('ssh')} -F %ROOT/ssh_config "$@"`);
    this.program('scotty', `exec '${process.execPath}' '${join(ROOT, 'dist/scotty.cjs')}' "$@"`);
    if (LOCAL_BIN) this.env.PATH = `${this.root}/bin:${LOCAL_BIN.path}:${PATH}`;
  }

  /** One more sshd, whose host key the project's ssh trusts under that name. */
  async addServer(name, options) {
    const server = this.keep(await startSshd(join(this.root, name), join(this.root, 'authorized'), options));
    writeFileSync(join(this.root, 'known_hosts'), `${name} ${server.hostKey}`, { flag: 'a' });
    return server;
  }

  /** Puts ssh settings before those there are. */
  configure(text) {
    this.write('../ssh_config', `${text}\nHost *\n${this.has('../ssh_config') ? this.read('../ssh_config') : ''}`);
  }

  /** Stops this when the test ends. */
  keep(stoppable) {
    this.#cleanups.push(() => stoppable.stop());
    return stoppable;
  }

  /** Writes text less its common indentation. %TRACE, %DIR and %ROOT stand for those paths. */
  write(name, content, mode) {
    mkdirSync(dirname(this.path(name)), { recursive: true });
    writeFileSync(this.path(name), typeof content === 'string' ? this.fill(content) : content, { mode });
  }

  fill(text) {
    const flat = withoutIndent(text);
    return flat.replaceAll('%TRACE', this.tracePath).replaceAll('%DIR', this.dir).replaceAll('%ROOT', this.root);
  }

  file(text) {
    this.write('Scotty.sh', text);
  }

  blade(text) {
    this.write('Envoy.blade.php', text);
  }

  /** A shell script on the PATH of everything local. */
  program(name, script, folder = '../bin') {
    this.write(`${folder}/${name}`, `#!/bin/sh\n${this.fill(script)}\n`, 0o755);
  }

  path(name) {
    return join(this.dir, name);
  }

  read(name) {
    return readFileSync(this.path(name), 'utf8');
  }

  has(name) {
    return existsSync(this.path(name));
  }

  /** Waits until a task has made this file, and something is in it. */
  async appears(name) {
    return (
      await until(
        () => this.has(name) && this.read(name),
        () => `${name} appears`,
      )
    ).trim();
  }

  spawn(words, { env, cwd = '.', input } = {}) {
    const command = new Command(words, { cwd: this.path(cwd), env: { ...this.env, ...env }, input });
    this.keep({ stop: () => command.signal('SIGKILL') });
    return command;
  }

  /** Starts scotty. `line` is split at spaces unless it is a list. */
  start(line, options) {
    return this.spawn(['scotty', ...(Array.isArray(line) ? line : line.split(' ').filter(Boolean))], options);
  }

  /** Runs scotty, and checks its exit code. */
  run(line, code = 0, options = {}) {
    return this.start(line, options).exits(code);
  }

  shell(script, code = 0, options = {}) {
    return this.spawn(['bash', '--norc', '-c', this.fill(script)], options).exits(code);
  }

  /** Checks that scotty exits 1 with these words, and that no task has written to the trace. */
  async refuses(line, ...texts) {
    const command = await this.run(line, 1);
    this.traced();
    return command.says(...texts);
  }

  terminal(command, { env, ...size } = {}) {
    const socket = join(this.root, `tmux${this.#cleanups.length}`);
    return this.keep(new Terminal(socket, command, { cwd: this.dir, env: { ...this.env, ...env }, ...size }));
  }

  /** What tasks have written to %TRACE since the last look. */
  takeTrace() {
    const text = existsSync(this.tracePath) ? readFileSync(this.tracePath, 'utf8') : '';
    writeFileSync(this.tracePath, '');
    return text.split('\n').slice(0, -1);
  }

  traced(...lines) {
    assert.equal(
      this.takeTrace(),
      lines.map((line) => this.fill(line)),
    );
  }

  tracedInAnyOrder(...lines) {
    assert.equal(this.takeTrace().sort(), lines.map((line) => this.fill(line)).sort());
  }

  remove() {
    for (const cleanup of this.#cleanups.reverse()) cleanup();
    // Tasks have left files there as root and as www. Some, such as sshd's, may be vanishing just now.
    if (this.#isOrdinary) runAsRoot('sh', '-c', 'chown -Rf "$0" "$1" || :', `${process.getuid()}`, this.root);
    removeFolder(this.root);
  }
}

/** A shell that has just been hung up on may still write its history. `maxRetries` would not look into the folder again. */
function removeFolder(path, triesLeft = 10) {
  try {
    rmSync(path, { recursive: true, force: true, maxRetries: 1 });
  } catch (error) {
    if (error.code !== 'ENOTEMPTY' || triesLeft === 1) throw error;
    removeFolder(path, triesLeft - 1);
  }
}
