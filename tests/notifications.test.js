import { createServer } from 'node:http';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scenario } from './support/project.js';
import { proxy, secureService } from './support/proxy.js';
import { listen, unusedPort } from './support/tools.js';

/** A loopback chat service. `answer` gets each response, and how many requests there have been. */
async function service(p, answer = (response) => response.end('ok')) {
  const posts = [];
  const userAgents = [];
  const server = createServer(async (request, response) => {
    const body = JSON.parse(Buffer.concat(await request.toArray()).toString());
    posts.push({ path: request.url, type: request.headers['content-type'], body });
    userAgents.push(request.headers['user-agent']);
    answer(response, posts.length, request);
  });
  p.keep({ stop: () => server.close().closeAllConnections() });
  return { posts, userAgents, url: `http://127.0.0.1:${await listen(server)}` };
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

scenario('Discord is asked to confirm the message, by the kind of user agent that it prescribes', async (p) => {
  const { posts, userAgents, url } = await service(p);
  p.blade(withHook(['', '?thread_id=7', '?wait=false'].map((query) => `@discord('${url}/hook${query}')`).join('\n')));
  await p.run('run t');
  assert.equal(
    posts.map(({ path }) => path),
    ['/hook?wait=true', '/hook?thread_id=7&wait=true', '/hook?wait=false'],
  );
  assert.match(userAgents[0], /^DiscordBot \(https:\/\/\S+, \d+\.\d+\.\d+\)$/);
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

scenario("arguments may be given by Envoy's names", async (p) => {
  const { posts, url } = await service(p);
  p.blade(
    withHook(`
    @discord(env('URL'), message: 'd')
    @slack(message: 's', hook: env('URL'), options: ['a' => 1])
    @telegram(chat: 5, token: 'T', message: 't')
    @microsoftTeams(hook: env('URL'), theme: 'warning', message: 'm')
    @discord(env('URL'), mesage: 'never')`),
  );
  (await p.run('run t', 0, envFor(url))).says('Unknown named parameter $mesage');
  const [discord, slack, telegram, teams, more] = posts.map(({ body }) => body);
  assert.equal([discord, slack, telegram], [{ content: 'd' }, { text: 's', a: 1 }, { chat_id: 5, text: 't' }]);
  assert.equal(teams.attachments[0].content.body, [{ type: 'TextBlock', text: 'm', color: 'Warning', wrap: true }]);
  assert.is(more, undefined);
});

scenario("Envoy's Teams options become parts of the card that a reader sees", async (p) => {
  const { posts, url } = await service(p);
  p.blade(
    withHook(`@microsoftTeams(env('URL'), 'Done', 'info', [
      'summary' => 'Shop deployed', 'msteams' => ['width' => 'Full'],
      'sections' => [['activityTitle' => 'Release', 'text' => 'All well', 'facts' => [['name' => 'Build', 'value' => 7]]]],
      'potentialAction' => [['@type' => 'OpenUri', 'name' => 'Open', 'targets' => [['uri' => 'https://example.com']]]],
    ])`),
  );
  await p.run('run t', 0, envFor(url));
  const { body, actions, ...others } = posts[0].body.attachments[0].content;
  const [summary, message, { items }] = body;
  assert.equal(
    [summary.text, message.text, items[0].text, items[1].text],
    ['Shop deployed', 'Done', 'Release', 'All well'],
  );
  assert.equal(items[2], { type: 'FactSet', facts: [{ title: 'Build', value: '7' }] });
  assert.equal(actions, [{ type: 'Action.OpenUrl', title: 'Open', url: 'https://example.com' }]);
  assert.equal(Object.keys(others), ['$schema', 'type', 'version', 'msteams']);
});

scenario('an https post goes through the proxy in a tunnel, and its certificate is still checked', async (p) => {
  const { url, port, arrived, certificate } = await secureService(p);
  const { asked, address } = await proxy(p);
  p.blade(withHook("@slack(env('URL'))"));
  const env = { URL: `${url}/s3cret`, NODE_EXTRA_CA_CERTS: certificate };
  const run = (more) => p.run('run t', 0, { env: { ...env, ...more } });
  const withLogin = `http://ann:p%40ss-word@${address}`;

  for (const name of ['HTTPS_PROXY', 'https_proxy', 'HTTP_PROXY']) (await run({ [name]: withLogin })).never('warning');
  (await run({ HTTPS_PROXY: withLogin, no_proxy: '.localhost' })).never('warning');
  assert.equal(asked, Array(2).fill(`CONNECT localhost:${port}`));
  assert.equal(arrived.splice(0), Array(4).fill(['/s3cret', undefined]));

  (await run({ HTTPS_PROXY: withLogin, NODE_EXTRA_CA_CERTS: '' })).says('SELF_SIGNED');
  (await run({ HTTPS_PROXY: withLogin, URL: `https://127.0.0.1:${port}/` })).says('ALTNAME_INVALID');
  (await run({ HTTPS_PROXY: `ann:wr0ng@${address}` })).says('HTTP 407', 'proxy in HTTPS_PROXY').never('wr0ng');
  (await run({ HTTPS_PROXY: `socks5://ann:wr0ng@${address}` })).says('HTTPS_PROXY is not an http').never('wr0ng');
  assert.equal(arrived, []);
});

scenario('a plain post obeys HTTP_PROXY and NO_PROXY, and no failure shows the login', async (p) => {
  const { posts, url } = await service(p);
  const { asked, address } = await proxy(p);
  p.blade(withHook("@slack(env('URL'))"));
  const run = (env) => p.run('run t', 0, { env: { ...envFor(url).env, ...env } });
  const http_proxy = `ann:p%40ss-word@${address}`;

  for (const NO_PROXY of ['', '0.0.1', '127.0.0.1:1', '127.1.0.0/16']) await run({ http_proxy, NO_PROXY });
  assert.equal([asked.splice(0), posts.length], [Array(4).fill(`${url}/hooks/s3cret-path`), 0]);
  for (const NO_PROXY of ['*', 'a.test, 127.0.0.1', new URL(url).host, '127.0.0.0/8'])
    await run({ http_proxy, NO_PROXY });
  assert.equal([asked, posts.length], [[], 4]);

  (await run({ HTTP_PROXY: `http://ann:wr%30ng@${address}` }))
    .says('HTTP 407 refused')
    .never('wr0ng', btoa('ann:wr0ng'));
  (await run({ HTTP_PROXY: `http://ann:wr0ng@127.0.0.1:${await unusedPort()}` })).says('ECONNREFUSED').never('wr0ng');
});

test.run();
