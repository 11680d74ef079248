import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { commentsFor, DECISIVE_FILE, withComments } from '../support/comments.js';
import { holds } from '../support/random.js';
import { importWithParser } from '../support/taskfiles.js';

const lib = await importWithParser(
  ...['taskfile/annotated/recipes/recipes.ts', 'taskfile/annotated/top-level/script.ts'],
  ...['run/task-script.ts', 'run/traced-script.ts', 'run/secrets.ts', 'run/local-variables.ts'],
);
Object.assign(process.env, { TOKEN: 'from-here', FROM_CI: 'yes' });

/** All that Scotty would send and decide for a file, less the texts of its comments. */
function whatRuns(text) {
  const taskfile = lib.read(text);
  const file = { ...taskfile.declared, variables: [], secrets: { TOKEN: 'from-here' } };
  const start = { targets: ['first'], options: [], kept: ['NAME'] };
  const seen = [
    taskfile.flagNames(),
    lib.composeTopLevel(lib.readWithRecipes(lib.sourceOf('Scotty.sh', text)), start).text,
  ];
  for (const { task, hosts } of lib.makePlan(file, ['first', 'second']).steps) {
    const own = { ...lib.scriptParts(file, task.body, [], {}), name: task.name, exports: task.attributes.export };
    const parts = lib.onHost(own, file, hosts[0], ['TOKEN']);
    seen.push(lib.unsentVariables(parts));
    lib.runTraced({
      parts,
      file,
      secrets: new lib.Secrets(['TOKEN']),
      openOutput: ({ held }) => seen.push(held) && { push() {}, release() {}, end() {} },
      send: async ({ shared, script, filters }) => seen.push(shared + script, filters),
    });
  }
  return JSON.stringify(seen).replace(/⟦.*?⟧/g, '');
}

test('what a comment says changes nothing that runs, wherever it stands', () => {
  const isSameAsBlank = (comments) => {
    const blank = comments.map((comment) => ({ ...comment, text: '' }));
    return whatRuns(withComments(DECISIVE_FILE, comments)) === whatRuns(withComments(DECISIVE_FILE, blank));
  };
  holds([commentsFor(DECISIVE_FILE)], isSameAsBlank, 30);
  assert.match(whatRuns(DECISIVE_FILE), "export TOKEN='from-here'");
});

test.run();
