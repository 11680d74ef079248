import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { importSource } from '../support/source.js';

const files = [
  'cli/meant-flag.ts',
  'cli/npm-flags.ts',
  'cli/narrowing-list.ts',
  'cli/usage.ts',
  'base/suggest.ts',
  'taskfile/not-defined.ts',
];
const { meantFlag, keptDryRun, keptOptions, narrow, notDefined, suggest, USAGE } = await importSource(...files);
const { flags } = USAGE.run;

/** `options` are written as after `# @option`. */
function file(options, more) {
  const declared = options.map((text) => text.split('='));
  return {
    options: declared.map(([name, value]) => ({
      name,
      kind: value === undefined ? 'flag' : 'optional',
      default: value,
    })),
    secretNames: [],
    serverNames: ['web'],
    targetNames: ['deploy'],
    flagUse: () => undefined,
    ...more,
  };
}

test('a word that is no task gets the flag that was meant', () => {
  const shop = file(['branch=main', 'env=staging', 'release-name=', 'force'], { secretNames: ['RELEASE_NAME'] });
  const meant = {
    production: '--env=production',
    main: '--branch=main',
    web: '--only=web',
    force: '--force',
    pretend: '--pretend',
    'dry-run': '--pretend',
    'BRANCH=next': '--branch=next',
    'brnch=next': '--branch=next',
    'BRANCH=a b': "'--branch=a b'",
    'FORCE=1': '--force',
    'ONLY=web': '--only=web',
    'RELEASE_NAME=hush': '--release-name=VALUE',
    next: '--branch=next or --env=next or --release-name=next',
  };
  for (const [word, flag] of Object.entries(meant))
    assert.is(meantFlag(word, false, shop, flags), `Did you mean ${flag}?`);
  assert.match(meantFlag('COLOUR=red', false, shop, flags), 'no option --colour');
});

test('a slip in a name, or a name that stands alone, is not taken for a flag', () => {
  assert.is(meantFlag('deplyo', false, file(['branch=main']), flags), undefined);
  assert.is(meantFlag('production', true, file(['stage=staging']), flags), undefined);
  assert.is(meantFlag('production', false, file([]), flags), undefined);
});

test('suggestions', () => {
  assert.is(suggest('dpeloy', ['build', 'deploy'], 'names'), 'Did you mean deploy?');
  assert.is(suggest('roll', ['rollback'], 'names'), 'Did you mean rollback?');
  assert.is(suggest('zzz', ['a', 'b'], 'names'), 'The names are: a, b.');
  const hintForStep = (name) => notDefined(name, ['switch'], { file: 'f', line: 1, text: '' }).problems[0].hint;
  assert.is(hintForStep('swich'), 'Did you mean switch?');
  assert.is(hintForStep('lok:x'), 'Did you mean the attribute lock?');
  assert.not.match(hintForStep('zzz'), 'switch');
});

const typed = (own = [], given = []) => ({ own: new Map(own), given: new Map(given) });

test('a dry run that npm kept is refused, unless it also arrived or was turned off', () => {
  const hint = (env, parsed = typed(), options = []) =>
    keptDryRun(parsed, file(options), { npm_lifecycle_event: 'ship', ...env })?.hint;
  for (const name of ['pretend', 'dry_run', 'dryrun']) {
    assert.match(hint({ [`npm_config_${name}`]: 'true' }), 'npm run ship -- --pretend');
    for (const off of ['', 'false']) assert.is(hint({ [`npm_config_${name}`]: off }), undefined);
  }
  const env = { npm_config_dry_run: 'true' };
  assert.is(hint(env, typed([['pretend', true]])), undefined);
  assert.match(hint(env, typed(), ['dry-run']), '-- --dry-run');
  assert.is(hint(env, typed([], [['dry-run', true]]), ['dry-run']), undefined);
});

test("npm's keeping of an option is a warning, and its own settings are not", () => {
  const shop = file(['release-name=', 'no-migrate', 'cache', 'token='], { secretNames: ['TOKEN'] });
  const warned = (env, parsed = typed(), of = shop) =>
    keptOptions(parsed, flags, of, env).map(({ hint }) => hint.split(' -- ').at(-1));
  assert.equal(warned({ npm_config_release_name: 'x', npm_config_migrate: '' }), ['--release-name=x', '--no-migrate']);
  assert.equal(warned({ npm_config_release_name: 'true' }), ['--release-name=VALUE']);
  assert.equal(warned({ npm_config_except: 'web1' }), ['--except=web1']);
  assert.not.match(warned({ npm_config_token: 'hush' })[0], 'hush');
  assert.equal(warned({ npm_config_cache: '/home/a/.npm', npm_config_yes: 'true', npm_config_fund: '' }), []);
  assert.equal(warned({ npm_config_release_name: 'x', RELEASE_NAME: 'x' }), []);
  assert.equal(warned({ npm_config_release_name: 'x' }, typed([], [['release-name', 'x']])), []);
  const envoy = file([], { flagUse: (name) => (name === 'branch' ? 'input' : undefined) });
  assert.equal(warned({ npm_config_branch: 'next', npm_config_other: 'x' }, typed(), envoy), ['--branch=next']);
});

test('typing narrows a list, with the very name first', () => {
  const items = [
    ['ship', 'Deploy by hand'],
    ['redeploy', ''],
    ['deploy-all', ''],
    ['deploy', ''],
    ['logs', ''],
  ];
  const names = (text) =>
    narrow(
      items.map(([name, description]) => ({ name, description })),
      text,
    ).map(({ name }) => name);
  assert.equal(names('deploy'), ['deploy', 'deploy-all', 'redeploy', 'ship']);
  assert.equal(
    names(''),
    items.map(([name]) => name),
  );
  assert.equal(names('.*'), []);
});

test.run();
