import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import * as assert from 'uvu/assert';
import { importSource } from './source.js';
import { withoutIndent } from './tools.js';

/**
 * The parser, the planner and these further modules of `lib/`, with helpers that start from a Scotty.sh's text.
 * The process moves to a temp folder of its own, since the parsers read real files.
 */
export async function importWithParser(...paths) {
  const basics = ['taskfile/source.ts', 'taskfile/annotated/taskfile.ts', 'plan/make-plan.ts', 'base/problem.ts'];
  const lib = await importSource(...basics, 'report/problem.ts', 'report/style.ts', ...paths);
  lib.chooseColour(false);
  const folder = mkdtempSync(join(tmpdir(), 'scotty-'));
  process.chdir(folder);
  process.once('exit', () => rmSync(folder, { recursive: true, force: true }));

  function sourceOf(name, text) {
    writeFileSync(name, withoutIndent(text));
    return lib.readSource(resolve(name));
  }

  /** Refuses a file that has a problem, as every command but doctor does. */
  function read(text) {
    const file = lib.readBashFile(sourceOf('Scotty.sh', text), process.cwd());
    if (file.problems.length > 0) throw new lib.Refusal(file.problems);
    return file;
  }

  function plan(text, targets, { only = null, except = null, args } = {}) {
    return lib.makePlan(read(text).declared, targets.split(' '), { only, except }, args);
  }

  /** Checks that `work` is refused with all these words, as the user would see them. Gives the whole report. */
  function refuses(work, ...texts) {
    const problems = [];
    lib.collecting(problems, work);
    assert.ok(problems.length > 0, `not refused with ${texts}`);
    const report = problems.map((problem) => lib.formatProblem(problem, 'error', lib.styleFor('stderr'))).join('');
    for (const text of texts) assert.match(report, text, `never said ${text}:\n${report}`);
    return report;
  }

  return { ...lib, sourceOf, read, plan, refuses };
}

/** A task with an empty body. */
export const task = (name, attributes = '') => `# @task ${attributes}\n${name}() { :; }\n`;

export const addressesOf = (hosts) => hosts.map(({ address }) => address.text).join(' ');

/** Steps as `task: addresses`. */
export const outline = (steps) => steps.map((step) => `${step.task.name}: ${addressesOf(step.hosts)}`.trim());
