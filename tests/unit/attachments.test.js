import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { importWithParser, outline, task } from '../support/taskfiles.js';

const { read, plan, refuses } = await importWithParser();

const FILE = `# @servers web=a,b staging=c\n${task('build', 'on:web')}${task('ship', 'on:web')}`;
const names = (steps) => steps.map((step) => step.task.name).join(' ');
const order = (text, targets) => names(plan(FILE + text, targets).steps);

test('attached tasks run beside a task or macro wherever it runs, in the order of the file', () => {
  const attached = [
    ['second', 'after:build'],
    ['third', 'after:build'],
    ['first', 'before:deploy'],
    ['nested', 'before:third'],
    ['both', 'after:ship,deploy'],
  ];
  const text = `# @macro deploy build ship\n${attached.map(([name, where]) => task(name, `on:web ${where}`)).join('')}`;
  assert.is(order(text, 'deploy'), 'first build second nested third ship both both');
  assert.is(order(text, 'build'), 'build second nested third');
  assert.is(order(text, 'second'), 'second');
});

test('a macro that wraps the task of its name does not double what is attached', () => {
  assert.is(order(`# @macro build ship build\n${task('warm', 'on:web after:build')}`, 'build'), 'ship build warm');
});

test("an attached task is under its macro's on: and rescue, and runs beside a rescue too", () => {
  const text = `# @macro try on:staging rescue:ship build\n${task('warm', 'on:web after:build,ship')}`;
  const { steps, rescues } = plan(FILE + text, 'try');
  assert.equal(outline(steps), ['build: c', 'warm: c']);
  assert.equal([rescues[0].from, rescues[0].to, outline(rescues[0].steps)], [0, 1, ['ship: c', 'warm: c']]);
});

test('an unknown step or a circle fails every run', () => {
  refuses(() => plan(FILE + task('warm', 'on:web after:biuld'), 'ship'), 'biuld', 'Did you mean build?');
  refuses(() => plan(FILE + task('x', 'on:web after:y') + task('y', 'on:web before:x'), 'ship'), 'y → x → y');
  refuses(() => plan(FILE + task('x', 'on:web after:x'), 'ship'), 'circle');
});

test('a check for doctor cannot ask, lock or take the terminal', () => {
  for (const word of ['confirm', 'tty', 'lock:a']) {
    refuses(() => read(task('t', `doctor ${word}`)), 'cannot have both doctor and');
  }
});

test('a comment that starts like @recipe or @download stays a comment', () => {
  const comments = ['recipe for disaster', 'recipe adapted from the laravel docs', 'recipe https://example.com/wiki'];
  for (const comment of [...comments, 'recipes are in the wiki', 'download the dump', 'download it first']) {
    const file = read(`# @${comment}\n${task('t')}if true; then\n# @${comment}\n:\nfi`);
    assert.equal([file.targetNames, file.declared.tasks.get('t').downloads], [['t'], []], comment);
  }
  assert.is(read(`# @download dump here\n${task('t')}`).declared.tasks.get('t').downloads[0].to, 'here');
});

test('a slip in a recipe line is an error', () => {
  for (const [line, words] of [
    ['recipe larvel', 'Did you mean laravel?'],
    ['recipe symfony', 'The recipes are: laravel, node, releases, upload.'],
    ['recipe node uplaod', 'Did you mean upload?'],
    ['recipes laravel', 'Did you mean @recipe?'],
    ['recipe ./missing.sh', 'does not exist'],
    ['recipe', 'needs a name'],
  ]) {
    refuses(() => read(`# @${line}\n`), words);
  }
});

test.run();
