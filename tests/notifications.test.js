import { createServer } from 'node:http';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scenario } from './support/project.js';
import { listen, unusedPort } from './support/tools.js';

/** A loopback chat service. `answer` gets each response, and how many requests there have been. */
async function service(p, answer = (response) => response.end('ok')) {
  const posts = [];
  const server = createServer(async (request, response) => {
    const body = JSON.parse(Buffer.concat(await request.toArray()).toString());
    posts.push({ path: request.url, type: request.headers['content-type'], body });
    answer(response, posts.length, request);
  });
  p.keep({ stop: () => server.close().closeAllConnections() });
  return { posts, url: `http://127.0.0.1:${await listen(server)}` };
}

const withHook = (code) => `@servers(['local' => 'local'])\n@task('t') true @endtask\n@after\n${code}\n@endafter`;
const envFor = (url) => ({ env: { URL: `${url}/hooks/s3cret-path`, SCOTTY_TELEGRAM_API: url } });

scenario('each service gets the payload that it documents', async (p) => {
  const { posts, url } = await service(p);
  p.blade(
    withHook(`
    @slack(env('URL'), '#ops', "it's (done)", ['icon_emoji' => ':tada:'])
    @slack(env('URL'));
    // @slack(env('URL'), '#never')
    @discord(env('URL'),
        str_repeat('é', 3000), ['username' => 'bot'])
    @telegram('12:token', -100, str_repeat('x', 5000), ['parse_mode' => 'HTML'])
    @microsoftTeams(env('URL'), 'broken', 'error', ['title' => 'Shop'])`),
  );
  await p.run('run t --pretend', 0, envFor(url));
  (await p.run('run t', 0, envFor(url))).never('warning');
  const [slack, usual, discord, telegram, teams, more] = posts;
  assert.equal(slack, {
    path: '/hooks/s3cret-path',
    type: 'application/json',
    body: { text: "it's (done)", channel: '#ops', icon_emoji: ':tada:' },
  });
  assert.equal(usual.body, { text: `${(await p.shell('id -un')).stdout.trim()} ran the t task.` });
  assert.equal(discord.body, { content: `${'é'.repeat(1999)}…`, username: 'bot' });
  assert.equal(
    [telegram.path, telegram.body],
    ['/bot12:token/sendMessage', { chat_id: -100, text: `${'x'.repeat(4095)}…`, parse_mode: 'HTML' }],
  );
  const [{ contentType, content }] = teams.body.attachments;
  assert.equal(
    [teams.body.type, contentType, content.type],
    ['message', 'application/vnd.microsoft.card.adaptive', 'AdaptiveCard'],
  );
  assert.equal(
    content.body.map(({ text, color }) => [text, color]),
    [
      ['Shop', undefined],
      ['broken', 'Attention'],
    ],
  );
  assert.is(more, undefined);
});

scenario('a refused post is a warning that shows no URL or token', async (p) => {
  const answers = [
    (response, request) => response.writeHead(404).end(`no_service at ${request.url}`),
    (response) => response.writeHead(302, { location: '/welcome' }).end(),
    (response, request) => response.end(`{"ok":false,"description":"chat not found ${request.url}"}`),
    (response) => response.end('Microsoft Teams endpoint returned HTTP error 413'),
  ];
  const { url } = await service(p, (response, count, request) => answers[count - 1](response, request));
  const dead = `http://127.0.0.1:${await unusedPort()}/s3cret-path`;
  p.blade(
    withHook(
      `@slack('${url}/hooks/s3cret-path')\n@slack(env('URL'))\n@telegram('12:s3cret-token', 1)\n@microsoftTeams(env('URL'))\n@discord('${dead}')\n@discord(null)\n@discord('file:///s3cret')`,
    ),
  );
  const run = await p.run('run t', 0, envFor(url));
  run
    .says('HTTP 404 no_service', 'HTTP 302', 'chat not found', 'error 413', 'ECONNREFUSED', 'is empty', 'not an http')
    .never('s3cret');
});

scenario('a rate limit is waited out once, and a silent service only once', async (p) => {
  const limited = await service(p, (response, count) =>
    response.writeHead(count === 1 ? 429 : 204).end(count === 1 ? '{"retry_after":0.1}' : ''),
  );
  p.blade(withHook("@discord(env('URL'))"));
  (await p.run('run t', 0, envFor(limited.url))).never('warning');
  assert.is(limited.posts.length, 2);

  const silent = await service(p, () => {});
  (await p.run('run t t t', 0, envFor(silent.url))).says('no answer within', 'did not answer earlier');
  assert.is(silent.posts.length, 1);
});

test.run();
