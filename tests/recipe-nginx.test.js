import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { ENVOY_SITE, Site, siteScenario } from './support/site.js';
import { answerOf, answersDuring, startWebServer } from './support/web-server.js';

/** A page that needs its own release, the .env and an upload. */
function page(version) {
  const shared = ['.env', 'storage/app/photo'].map((name) => `' ', file_get_contents(__DIR__ . '/../${name}')`);
  return `<?php echo '${version}', require __DIR__ . '/part.php', ${shared.join(', ')};`;
}

siteScenario('no request fails through the takeover of an Envoy site, ten deploys and two rollbacks', async (p) => {
  const site = await Site.create(p, { files: { 'public/index.php': page('v1') } });
  p.write('site/releases/20240202120000/public/index.php', page('v0'));
  p.write('site/releases/20240202120000/public/part.php', "<?php return ' v0';");
  await site.layOut(ENVOY_SITE);
  const url = await startWebServer(p);
  assert.is(await answerOf(url), '200 v0 v0 KEY=1 photo');

  const answers = [];
  const under = async (command, version) => {
    answers.push(...(await answersDuring(url, () => p.run(command))), await answerOf(url));
    assert.is(answers.at(-1), `200 ${version} ${version} KEY=1 photo`);
  };
  for (let number = 1; number <= 10; number++) {
    if (number > 1) await site.commit(`v${number}`, { 'public/index.php': page(`v${number}`) });
    await under(`run deploy --health-url=${url}`, `v${number}`);
  }
  await under('run rollback --yes', 'v9');
  await under('run rollback --yes --to=20240202120000', 'v0');
  assert.equal(
    answers.filter((answer) => !/^200 (v\d+) \1 KEY=1 photo$/.test(answer)),
    [],
  );
  assert.is(new Set(answers).size, 11, 'every version was seen by the stream');
  console.log(`\n${answers.length} requests, none failed`);
});

test.run();
