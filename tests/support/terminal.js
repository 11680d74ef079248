import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import * as assert from 'uvu/assert';
import { tool, until } from './tools.js';

/** A real terminal: a tmux server of its own that runs one bash command and then reports how things stand. */
export class Terminal {
  constructor(socket, command, { cwd, env, columns = 100, rows = 30 }) {
    const path = tool('tmux');
    this.tmux = (...words) =>
      execFileSync(path, ['-u', '-S', socket, '-f', '/dev/null', ...words], { cwd, env, encoding: 'utf8' });
    this.modes = `${socket}.modes`;
    const script = `trap : INT; ${command}; code=$?; stty -a >'${this.modes}'; echo "exit=$code."; exec sleep 120`;
    this.tmux('new-session', '-d', '-x', `${columns}`, '-y', `${rows}`, 'bash', '--norc', '-c', script);
  }

  /** Everything shown so far, with wrapped lines joined. */
  screen(...flags) {
    return this.tmux('capture-pane', '-p', '-J', '-S', '-', ...flags);
  }

  keys(...keys) {
    this.tmux('send-keys', ...keys);
  }

  resize(columns, rows) {
    this.tmux('resize-window', '-x', `${columns}`, '-y', `${rows}`);
  }

  async shows(text) {
    const holds = () => (typeof text === 'string' ? this.screen().includes(text) : text.test(this.screen()));
    await until(holds, () => `the screen shows ${text}\n${this.screen()}`);
  }

  /** Waits for the end, checks that the terminal was left usable, and gives the exit code. */
  async exits(code) {
    await this.shows(/exit=\d+\./);
    const found = Number(/exit=(\d+)\./.exec(this.screen())[1]);
    if (code !== undefined) assert.is(found, code, `exit code ${found}, not ${code}:\n${this.screen()}`);
    assert.not.match(this.screen(), 'undefined');
    for (const mode of ['icanon', 'echo', 'isig'])
      assert.match(readFileSync(this.modes, 'utf8'), new RegExp(`(^| )${mode}\\s`, 'm'));
    assert.is(this.tmux('display', '-p', '#{cursor_flag}').trim(), '1', 'the cursor is hidden');
    return found;
  }

  stop() {
    this.tmux('kill-server');
  }
}
