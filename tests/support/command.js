import { spawn } from 'node:child_process';
import * as assert from 'uvu/assert';
import { until } from './tools.js';

/** A command in a session of its own, so it has no terminal and can be signalled as a group. */
export class Command {
  stdout = '';
  stderr = '';

  /** With `input: null`, stdin stays open and silent. */
  constructor(words, { cwd, env, input = '' }) {
    this.child = spawn(words[0], words.slice(1), { cwd, env, detached: true });
    this.child.stdin.on('error', () => {});
    if (input !== null) this.child.stdin.end(input);
    for (const name of ['stdout', 'stderr']) {
      this.child[name].setEncoding('utf8').on('data', (text) => {
        this[name] += text;
      });
    }
    this.child.on('close', (code, signal) => {
      this.code = code ?? signal;
    });
  }

  get text() {
    return this.stdout + this.stderr;
  }

  /** The objects of `--json`, or those of one kind. */
  events(kind) {
    const events = this.stdout
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line));
    return events.filter(({ event }) => !kind || event === kind);
  }

  signal(name) {
    if (this.code === undefined && this.child.exitCode === null) process.kill(-this.child.pid, name);
  }

  /** Waits for the end. Without `code`, any will do. */
  async exits(code, seconds) {
    await until(
      () => this.code !== undefined,
      () => `the command ends\n${this.text.slice(-2000)}`,
      seconds,
    );
    if (code !== undefined)
      assert.is(this.code, code, `exit code ${this.code}, not ${code}:\n${this.text.slice(-2000)}`);
    assert.not.match(this.text, /^\s+at .*:\d+:\d+\)?$|stopped unexpectedly/m, `crashed:\n${this.text.slice(-2000)}`);
    return this;
  }

  says(...texts) {
    for (const text of texts) assert.match(this.text, text, `never said ${text}:\n${this.text.slice(-2000)}`);
    return this;
  }

  never(...texts) {
    for (const text of texts) assert.not.match(this.text, text, `said ${text}:\n${this.text.slice(-2000)}`);
    return this;
  }
}
