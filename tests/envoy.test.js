import { readdirSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scenario } from './support/project.js';
import { bashIn, SERVER_BIN } from './support/tools.js';

// The status that bash gives to a syntax error in `eval`.
const SYNTAX_ERROR = bashIn(SERVER_BIN).version < 4 ? 1 : 2;
const WEB = "@servers(['web' => 'web'])\n";
const planOf = async (p, line) => (await p.run(`run ${line} --pretend --json`)).events('task-start');
const bodyOf = async (p, line = 't') => (await planOf(p, line))[0].body;

scenario('directives render as they do in Envoy', async (p) => {
  p.write('lib.php', '<?php function shout($text) { return strtoupper($text); }');
  p.blade(`
    Stray text, an @unknown('directive') and me@example.com are ignored.
    @include('lib.php')
    @servers([
        'web' => 'web', // it's the only one (so far
    ])
    <?php $raw = 'raw'; ?>
    @php $list = ['a', 'b']; @endphp
    @set('loud', shout('hi (there)'))
    @setup
        // It's @task('no') here.
        $here = __DIR__ === $__dir ? basename(__FILE__) : 'elsewhere'
    @endsetup
    {{-- @task('t') old @endtask --}}
    @task('t')
        echo {{ $raw }} {{$loud}} {{ $here }} {{ $__task }}
        {{-- a note --}}
        echo {{ $unset or 'b' }} {{ $raw or 'b' }} {{ $unset ? 1 : 'x or y' }} {{ '<a & b>' }} @{{ .Id }} <?xml

        @foreach ($list as $item)
            @if ($item === 'a')
                first {{ $item }}
            @elseif (strlen(')') > 5)
                never
            @else
                other {{ $item }}
            @endif
        @endforeach
        @unless ($unset || false)
            unless
        @endunless
        @for ($i = 0; $i < 2; $i++) n{{ $i }} @endfor

        @while (array_pop($list))
            pop
        @endwhile
        npm i @vue/cli @error/x git@php.net:x @if($raw) --force@endif;
    @endtask`);
  assert.equal((await bodyOf(p)).split('\n'), [
    'echo raw HI (THERE) Envoy.blade.php t',
    'echo b raw x or y <a & b> {{ .Id }} <?xml',
    '',
    'first a',
    'other b',
    'unless',
    'n0  n1',
    'pop',
    'pop',
    'npm i @vue/cli @error/x git@php.net:x  --force;',
  ]);
  assert.equal(readdirSync(p.dir).sort(), ['Envoy.blade.php', 'lib.php']);
});

scenario('flags arrive as data, in both spellings', async (p) => {
  p.blade(`${WEB}@task('t')\n{{ json_encode([$release_name, $releaseName, $force, $on, $path, $only]) }}\n@endtask`);
  assert.is(await bodyOf(p), '[null,null,null,null,null,null]');
  const php = "1.10');exit(9);//{{$a}}";
  assert.equal(JSON.parse(await bodyOf(p, `t --release-name=${php} --force --on=x --path=/srv/app --only=y`)), [
    php,
    php,
    true,
    'x',
    '/srv/app',
    'y',
  ]);
  await p.refuses('run t --froce', 'Unknown flag --froce', 'Did you mean --force?');
  await p.refuses('run t --__container=x', 'Unknown flag');

  p.write('config.php', '<?php $dir = "/srv/$stage";');
  p.blade(`${WEB}@setup require __DIR__ . '/config.php'; $json = 1; @endsetup\n@task('t')\ncd {{ $dir }}\n@endtask`);
  assert.is(await bodyOf(p, 't --stage=test'), 'cd /srv/test');
  await p.refuses('run t --colour=red', 'Unknown flag --colour');
  await p.refuses('run t --path=missing', 'missing does not exist');
});

scenario('declared options work as in a Scotty.sh', async (p) => {
  p.blade(
    `${WEB}@option('staging')\n@option('branch=main')\n@option('tag=')\n@task('t')\n{{ json_encode([$staging, $branch, $tag, $other]) }}\n@endtask`,
  );
  assert.is(await bodyOf(p, 't --tag v1 --staging'), '["1","main","v1",null]');
  await p.refuses('run t', '--tag is required');
  await p.refuses('run t --tag=1 --other=x', 'Unknown flag --other');
});

scenario('hosts follow the rules of Envoy', async (p) => {
  p.blade(`
    @servers(['a' => 'off', 'gone' => 'off2'])
    @servers(['a' => ['web1', 'web2'], 'b' => 'web3', 'blank' => $unset, 'none' => []])
    @task('every', ['on' => ['a', 'b'], 'parallel' => true, 'colour' => 'red'])
        x
    @endtask
    @foreach (['a', 'b'] as $name)
        @task("only-$name", ['on' => $name])
            x
        @endtask
    @endforeach
    @macro('moved', ['on' => 'b', 'parallel' => false])
        every

        only-a
    @endmacro
    @task('gone', ['on' => 'gone']) x @endtask
    @task('blank', ['on' => 'blank']) x @endtask
    @task('none', ['on' => 'none']) x @endtask
    @story('open', ['on' => $on]) every @endstory`);
  assert.equal(
    (await planOf(p, 'every only-b moved')).map(({ hosts }) => hosts.join()),
    ['web1,web2,web3', 'web3', 'web3', 'web3'],
  );
  assert.is((await planOf(p, 'moved'))[0].attributes.parallel, false);
  await p.refuses('run gone', 'server gone is not defined');
  await p.refuses('run blank', 'is empty');
  await p.refuses('run none', 'no host');
  await p.refuses('run open', 'no host');

  p.blade("@task('early') x @endtask\n@servers(['a' => 'web1', 'b' => 'web2'])\n@task('t') x @endtask");
  assert.equal((await planOf(p, 't'))[0].hosts, ['web1', 'web2']);
  await p.refuses('run early', 'no host');
});

scenario('a host string is split as shell words, and nothing in it is run', async (p) => {
  p.write('../home/my key', p.read('../key'), 0o600);
  const { port } = p.server;
  p.blade(
    `@servers(['web' => ' -t -A $WHO@127.0.0.1 -p${port} -i ~/"my key" -o "LogLevel error"'])\n@task('t')\necho $ON_SERVER >> %TRACE\n@endtask`,
  );
  await p.run('run t', 0, { env: { WHO: (await p.shell('id -un')).stdout.trim() } });
  p.traced('yes');
  assert.match(p.read('../ssh-calls'), `-t -A -p${port} -i ${p.root}/home/my key -o LogLevel error -T `);

  p.blade("@servers(['web' => $host ?? getenv('HOST')])\n@task('t')\necho ran >> %TRACE\n@endtask");
  for (const HOST of [
    'web $(touch ran)',
    'web `touch ran`',
    'web; touch ran',
    'web >ran',
    'web web2',
    '-p',
    '$FLAG web',
  ]) {
    (await p.run('run t', 1, { env: { HOST, FLAG: '-oProxyCommand=touch ran' } })).says('address of server web');
  }
  await p.refuses(['run', 't', '--host=-oProxyCommand=x web'], 'from a value');
  assert.not.ok(p.has('ran'));
});

scenario('an empty, dangling or unclosed block matters only to a run that needs it', async (p) => {
  p.blade(
    `${WEB}@story('empty')\n@endstory\n@story('stale')\ngood\nremoved\n@endstory\n@task('blank')\n@endtask\n@task('loops')\n@run('loops')\n@endtask\n@task('good')\nold\n@endtask\n@task('good')\necho good >> %TRACE\n@endtask\n@task('open')\nx`,
  );
  await p.run('run good');
  p.traced('good');
  await p.refuses('run empty', 'story empty is empty');
  await p.refuses('run stale', 'removed is not defined', 'Envoy.blade.php:6');
  await p.refuses('run blank', 'task blank is empty');
  await p.refuses('run loops', 'runs itself');
  await p.refuses('run open', '@endtask');
});

scenario('imports are found three ways, see the variables, and can be extended', async (p) => {
  p.write('one.txt', "@task('one')\none {{ $app }} {{ $flag }}\n@endtask");
  p.write('ops/two.blade.php', "@task('two')\ntwo {{ basename($__dir) }}\n@endtask");
  p.write('vendor/acme/ops/Envoy.blade.php', "@task('t')\n  base\n  false\n@endtask");
  p.blade(
    `${WEB}@set('app', 'shop')\n@import('one.txt')\n@import('ops/two')\n@import('acme/ops')\n@task('t')\n@run('one') && @run('two')\n@parent\n@endtask`,
  );
  assert.is(await bodyOf(p, 't --flag=x'), 'one shop x && two ops\nbase\nfalse');
  p.blade(`${WEB}@import('acme/ops')\n@task('t')\nbase() { :; }\n@parent\n@endtask`);
  (await p.run('run t', 1)).says('vendor/acme/ops/Envoy.blade.php:3');
  p.blade("@import('nowhere')");
  await p.refuses('run t', 'no nowhere to import', 'Envoy.blade.php:1');
  p.blade("@import('Envoy')\n@task('t') x @endtask");
  await p.refuses('run t', 'import each other');
});

scenario("a failed command is placed at the Blade file's line", async (p) => {
  p.blade(
    `${WEB}@task('t')\n@foreach ([0, 0, 4] as $code)\n@if (false)\nnever\n@endif\nsh -c 'exit {{ $code }}'\n@endforeach\necho past >> %TRACE\n@endtask`,
  );
  (await p.run('run t', 4)).says('Envoy.blade.php:7', "Command: sh -c 'exit 4'");
  p.traced();
});

scenario('a body that is no clean block runs line by line, as in Envoy', async (p) => {
  p.blade(
    `${WEB}@task('open')\ncat >> %TRACE <<END\nto the end\n@endtask\n@task('stray')\necho first >> %TRACE\n}\necho never >> %TRACE\n@endtask\n@task('slash')\necho last >> %TRACE \\\n@endtask`,
  );
  await p.run('run open slash stray', SYNTAX_ERROR);
  p.traced('to the end', 'last', 'first');
});

scenario('an error, an exception or exit is shown, and nothing runs', async (p) => {
  const task = "@task('t')\necho ran >> %TRACE\n@endtask\n";
  p.write('throws.php', "<?php\nthrow new Exception('from afar');");
  for (const [lines, ...words] of [
    ["@setup throw new Exception('name a commit'); @endsetup", 'name a commit', 'Envoy.blade.php:5'],
    ['{{ nothing() }}', 'nothing', 'Envoy.blade.php:5'],
    ['@setup $a = ; @endsetup', 'syntax error', 'Envoy.blade.php:5'],
    ['@setup function f() {} function f() {} @endsetup', 'redeclare', 'Envoy.blade.php:5'],
    ["@include('throws.php')", 'from afar', 'Envoy.blade.php:5', 'throws.php:2'],
    ["@include('missing.php')", 'missing.php', 'Envoy.blade.php:5'],
    ["stray\n@setup echo 'first, '; exit('why not'); @endsetup", 'exit: first, why not', 'Envoy.blade.php:6'],
    ['@setup exit; @endsetup', 'called exit'],
    ["@servers(['a' => 'b'", 'never closed', 'Envoy.blade.php:5'],
    ['@if ($a)\n@if ($b)\n@endif', '@endif', 'Envoy.blade.php:5'],
    ['@setup\n$a = 1;', '@endsetup', 'Envoy.blade.php:5'],
  ]) {
    p.blade(`${WEB}${task}${lines}\n`);
    await p.refuses('run t', ...words);
  }
});

scenario('shell in a hook is reported at its line, and the rest still loads', async (p) => {
  p.blade(
    `${WEB}@task('t')\necho ran >> %TRACE\n@endtask\n@error\necho 'failed';\nln -nfs {{ $a }}/previous {{ $b }};\n@enderror`,
  );
  await p.refuses('run t', 'Envoy.blade.php:7', 'block is PHP');
  await p.refuses('run t --pretend', 'Envoy.blade.php:7', 'echo ran');
  (await p.run('tasks')).says(' t ');
});

scenario('nothing that PHP prints reaches a script or the channel', async (p) => {
  p.blade(
    `${WEB}@setup\nfwrite(STDOUT, "{\\"type\\":\\"done\\"}\\n"); fwrite(STDERR, "\\x1f\\0"); $line = fgets(STDIN);\n@endsetup\n@task('t')\necho {{ [][1] }}ran >> %TRACE\n@endtask\n@after\necho "{\\"type\\":\\"error\\"}\\n"; fclose(STDOUT); fclose(STDERR);\n@endafter`,
  );
  const run = await p.run('run t --json');
  assert.is(run.events('output')[0].text, '{"type":"error"}');
  run.says('warning: PHP: Undefined', 'Envoy.blade.php:6');
  p.traced('ran');
});

scenario('hooks are PHP with the variables of one evaluation', async (p) => {
  p.blade(`
    @before
        $note("before $task");
    @endbefore
    ${WEB}
    @setup
        $note = fn ($line) => file_put_contents('%TRACE', "$line\\n", FILE_APPEND);
        $note('setup');
    @endsetup
    @task('good') true @endtask
    @task('bad') exit 3 @endtask
    @task('worse') exit 4 @endtask
    @after
        @hipchat('long', 'gone')
        if ($quit) exit('leaving');
        $note("after $task"); // done
    @endafter
    @error $note("error $task"); @enderror
    @success throw new Exception('no party'); @endsuccess
    @finished $note("finished $exitCode"); @endfinished`);
  await p.run('run bad good worse --continue', 3);
  p.traced(
    'setup',
    'before bad',
    'error bad',
    'before good',
    'after good',
    'before worse',
    'error worse',
    'finished 3',
  );
  (await p.run('run good --quit')).says('@after hook failed', 'leaving', '@success hook failed: no party');
  p.traced('setup', 'before good', 'finished 0');

  p.blade(`${WEB}@task('t')\necho ran >> %TRACE\n@endtask\n@before\nthrow new Exception('not today');\n@endbefore`);
  await p.refuses('run t', 'not today', 'Envoy.blade.php:6');
});

scenario('PHP outlives Ctrl+C to run the last hooks', async (p) => {
  p.blade(
    `${WEB}@task('t')\necho x > %DIR/started; sleep 60\n@endtask\n@finished\necho "finished $exitCode";\n@endfinished`,
  );
  const run = p.start('run t');
  await p.appears('started');
  run.signal('SIGINT');
  (await run.exits(130)).says('finished 130');
});

scenario("env() and the project's classes need no require", async (p) => {
  p.write(
    'vendor/autoload.php',
    '<?php spl_autoload_register(function ($name) { require __DIR__ . "/$name.php"; }, true, true);',
  );
  p.write('vendor/Dotenv.php', '<?php class Dotenv { static function load() { $_ENV["LOADED"] = "yes"; } }');
  p.blade(
    `${WEB}@setup Dotenv::load(); @endsetup\n@task('t')\n{{ json_encode([env('LOADED'), env('A'), env('B'), env('C'), env('D', 5), env('E', fn () => 6)]) }}\n@endtask`,
  );
  const run = await p.run('run t --pretend --json', 0, { env: { A: 'false', B: '(null)', C: '"x y"' } });
  assert.is(run.events('task-start')[0].body, '["yes",false,null,"x y",5,6]');
});

scenario('tasks runs @setup only when that is what makes the tasks, and never a hook', async (p) => {
  const setup =
    "@setup file_put_contents('%TRACE', \"setup\\n\", FILE_APPEND); $names = ['x']; @endsetup\n@finished touch('%DIR/hook'); @endfinished\n";
  p.blade(
    `${setup}@servers(['web' => $host])\n{{-- Ship it --}}\n@task('t', ['batch' => 2]) {{ nothing() }} @endtask\n@story('s')\nt\n@endstory`,
  );
  (await p.run('tasks')).says('Ship it', 'on:web batch:2', '$host', /s +t\n/);
  await p.refuses('run nope', 'not defined');
  p.blade(`${setup}${WEB}@foreach ($names as $name)\n@task("made-$name") x @endtask\n@endforeach`);
  (await p.run('tasks')).says('made-x');
  p.traced('setup');
  assert.not.ok(p.has('hook'));
});

scenario('without PHP a Blade file says how to get it, and a Scotty.sh does not care', async (p) => {
  const env = { SCOTTY_PHP: '/no/such/php' };
  p.blade(`${WEB}@task('t') true @endtask`);
  (await p.run('run t', 1, { env })).says('PHP 7.4', 'apt install php-cli');
  (await p.run('doctor', 1, { env })).says('php not found');
  p.file('# @task\nt() { :; }');
  await p.run('run t', 0, { env });
});

scenario('Blade tasks take the attributes of a fleet', async (p) => {
  p.blade(`
    @servers(['web' => ['web1', 'web2']])
    @story('all', ['lock' => 'x', 'rescue' => 'undo', 'confirm' => 'Sure?'])
        first
        flaky
    @endstory
    @task('first', ['once' => true, 'confirm' => true]) echo "first $ENVOY_HOST" >> %TRACE @endtask
    @task('flaky', ['batch' => 1, 'retry' => 1, 'timeout' => '3s']) echo try >> %TRACE; sleep 60 @endtask
    @task('undo', ['once' => true]) echo undo >> %TRACE @endtask
    @task('bad', ['batch' => 0]) x @endtask`);
  await p.run('run all', 124, { input: 'y\n' });
  p.traced('first web1', 'try', 'try', 'undo');
  await p.refuses('run bad', 'attribute batch', 'Envoy.blade.php:9');
});

scenario('a resumed Blade run keeps its values, in hooks too, and refuses a changed file', async (p) => {
  const text = `${WEB}@set('release', uniqid())\n@task('a')\necho {{ $release }} >> %TRACE\n@endtask\n@task('b')\ntest -e %DIR/fixed\necho {{ $release }} >> %TRACE\n@endtask\n@success file_put_contents('%TRACE', "$release\\n", FILE_APPEND); @endsuccess`;
  p.blade(text);
  await p.run('run a b', 1);
  const [release] = p.takeTrace();
  p.write('fixed', '');
  p.blade(`${text}\nchanged`);
  await p.refuses('run a b --resume', 'has changed');
  p.blade(text);
  await p.run('run a b --resume');
  p.traced(release, release);
});

scenario('what files rely on in Envoy beyond its manual also holds', async (p) => {
  p.write('../home/.ssh/config', 'Host other\n  HostName 10.0.0.5\n  User root\nHost prod *.x\n  HostName=10.0.0.5\n');
  p.write('vendor/autoload.php', '<?php function array_get($list, $key) { return $list[$key]; }');
  p.blade(`
    @servers(['web' => 'forge@10.0.0.5'])
    @story('t')
        a
    @endstory
    @story('a')
        t
    @endstory
    @task('a')
        {{ array_get(['x' => 1], 'x') }} {{ $c[ 'a' . 'b' ] or 'g' }} {{ in_array('--raw=1', $_SERVER['argv']) // note }}
        next
    @endtask`);
  const run = await p.run('run t --pretend --json --raw=1');
  assert.equal(
    run.events('task-start').map(({ body, hosts }) => [body, hosts]),
    [['1 g 1\nnext', ['forge@10.0.0.5']]],
  );
  assert.match(run.events('script')[0].command, 'forge@prod bash -s');
});

scenario('a mistyped --path never runs the default file', async (p) => {
  p.blade(`${WEB}@task('t')\necho {{ $path }} >> %TRACE\n@endtask`);
  p.write('Staging.blade.php', '');
  for (const path of ['Stagign.blade.php', 'Staging', 'other.sh'])
    await p.refuses(`run t --path=${path}`, 'does not exist');
  await p.run('run t --path=www/shop');
  p.traced('www/shop');
});

scenario('a heredoc that would swallow commands is refused, and other broken bash is placed', async (p) => {
  const withBody = (body) => p.blade(`${WEB}@task('t')\necho ran >> %TRACE\n${body}\n@endtask`);
  withBody('cat <<EOF\n@if ($debug) on @else off @endif\nEOF\necho restarted');
  await p.refuses('run t', 'heredoc never ends', 'Envoy.blade.php:4');
  (await p.run('doctor', 1)).says('heredoc never ends');
  assert.match(await bodyOf(p), 'off EOF');

  withBody('bash <<EOF\necho inner >> %TRACE');
  (await p.run('run t')).says('warning: This heredoc never ends');
  p.traced('ran', 'inner');

  withBody('echo innocent\necho done (ok)');
  const [failure] = (await p.run('run t --json', SYNTAX_ERROR))
    .says('warning: Bash syntax error')
    .events('run-end')[0].failures;
  assert.equal([failure.line, failure.command], [5, undefined]);
  (await p.run('doctor')).says('Bash syntax error', '1 warning');
});

scenario('readline in @setup shows its prompt and takes the answer', async (p) => {
  p.blade(`${WEB}@setup $tag = readline('Which tag? '); @endsetup\n@task('t')\necho {{ $tag }} >> %TRACE\n@endtask`);
  const terminal = p.terminal('scotty run t');
  await terminal.shows('Which tag?');
  terminal.keys('v1', 'Enter');
  await terminal.exits(0);
  p.traced('v1');
});

scenario('tasks lists a file whose addresses need @setup, and takes flags where it has to run that', async (p) => {
  const setup = "@setup if (!$env) throw new Exception('give --env'); $all = ['web' => $env]; @endsetup";
  p.blade(`${setup}\n@servers(['web' => $all['web']])\n@task('t') x @endtask`);
  (await p.run('tasks')).says(/t +on:web/, /web +\?/);
  p.blade(`${setup}\n@servers($all)\n@task('t') x @endtask`);
  await p.refuses('tasks', 'give --env');
  (await p.run('tasks --env=web7')).says('web7');
});

scenario(
  "a file that can read any variable is given any flag, but for Scotty's own and their near misses",
  async (p) => {
    const task = `${WEB}@task('t')\necho {{ $seen }} >> %TRACE\n@endtask`;
    p.write('vendor/autoload.php', '<?php function pick($all) { return $all["stage"] ?? $all["branch"] ?? "none"; }');
    for (const reading of ['pick(get_defined_vars())', '$$key ?? "none"', '${$key} ?? "none"']) {
      p.blade(`@setup require 'vendor/autoload.php'; $key = 'sta' . 'ge'; $seen = ${reading}; @endsetup\n${task}`);
      (await p.run('run t --stage=test --json --only=web')).says('"task-start"');
      p.traced('test');
    }
    await p.run('exec --branch=main -- true');
    for (const flag of ['pretnd', 'pret', 'Pretend', 'dry-run', 'dry_run']) {
      await p.refuses(`run t --${flag}`, `Unknown flag --${flag}`, 'Did you mean --pretend?');
    }
    await p.refuses('run t --on=web', 'Did you mean --only?');
    await p.refuses('run t --path=missing', 'missing does not exist');
    await p.refuses('run t --__container=x', 'Unknown flag');

    p.blade(`@option('a')\n@setup $seen = count(get_defined_vars()); @endsetup\n${task}`);
    await p.refuses('run t --stage=test', 'Unknown flag --stage');
    p.blade(`@setup $seen = 'kill $$x'; // get_defined_vars()\n@endsetup\n${task}`);
    await p.refuses('run t --stage=test', 'Unknown flag --stage');
  },
);

scenario('a flag that the file overwrites is never suggested', async (p) => {
  p.write('config.php', '<?php $region = "eu";');
  const setup = `$release = date('Y'); $branch = $branch ?? 'main'; [$first, $second] = [1, 2]; foreach ([] as $item) {}`;
  const file = `@setup ${setup} @endsetup\n@set('folder', 'x')\n${WEB}@task('t')\n{{ $release ?? $folder . $second . $region }}\n@endtask`;
  p.blade(file);
  await p.refuses('run t --brnch=x', 'Did you mean --branch?');
  (await p.refuses('run t --relese=x', 'The flags are: --branch, --region, --pretend')).never('--release');
  p.blade(`@include('config.php')\n${file}`);
  await p.refuses('run t --regin=x', 'The flags are: --branch.');
  await p.refuses('run t --dry-run', 'Did you mean --pretend?');
});

scenario('$__container answers as it does in Envoy', async (p) => {
  p.blade(`
    @servers(['web' => ['web1', 'web2'], 'db' => 'web3'])
    @task('base', ['on' => 'db'])
        echo <?= '' ?>base
    @endtask
    @task('inner', ['on' => 'db'])
        echo {{ 'old' }} '<?xml'
    @endtask
    @task('inner', ['on' => ['web', 'db'], 'parallel' => true])
        @parent
        @run('base')
    @endtask
    @story('all', ['on' => 'db'])
        inner
        base
    @endstory
    @setup
        $c = $__container;
        file_put_contents('answers', json_encode([
            $c->getTask('inner'), $c->getTask('inner', $c->getMacroOptions('all'))->hosts, array_keys($c->getTasks()),
            $c->getMacros(), $c->getMacro('none'), $c->getTaskOptions('base'), $c->hasOneServer(), $c->getFirstServer(),
        ]));
        $c->after(function ($name) use ($c) { echo "after $name on ", $c->getTask($name)->hosts[0]; });
        $c->finished(function ($code) { echo "finished with $code"; });
        if ($missing) $c->getTask('later');
    @endsetup`);
  (await p.run('run base')).says('after base on web3', 'finished with 0');
  const script = "echo old '<?xml'\necho base";
  assert.equal(JSON.parse(p.read('answers')), [
    { script, hosts: ['web1', 'web2', 'web3'], user: null, parallel: true, confirm: null },
    ['web3'],
    ['base', 'inner'],
    { all: ['inner', 'base'] },
    null,
    { on: 'db', as: null },
    false,
    ['web1', 'web2'],
  ]);
  await p.refuses('run base --missing', 'The task later is not defined', 'Envoy.blade.php:24');
});

scenario('missing packages are told of once, with composer install', async (p) => {
  const task = `${WEB}@task('t')\necho ran >> %TRACE\n@endtask\n`;
  for (const [line, cause] of [
    ["@setup require __DIR__ . '/vendor/autoload.php'; @endsetup", 'vendor/autoload.php does not exist'],
    ["@include('vendor/autoload.php')", 'vendor/autoload.php does not exist'],
    ["@setup include 'vendor/autoload.php'; Dotenv\\Dotenv::create(); @endsetup", 'Dotenv" not found'],
    ['@setup new Dotenv\\Dotenv(); @endsetup', 'There is no vendor/autoload.php'],
  ]) {
    p.blade(task + line);
    const run = await p.refuses('run t', cause, 'Envoy.blade.php:5');
    assert.is(run.never('warning', 'include_path').stderr.match(/composer install/g).length, 1);
  }
  p.blade(`${task}@setup include 'vendor/autoload.php'; @endsetup`);
  assert.is((await p.run('run t')).says('composer install').stderr.match(/warning/g).length, 1);
  p.traced('ran');
  p.write('vendor/autoload.php', '<?php');
  p.blade(`${task}@setup new Missing(); @endsetup`);
  await p.refuses('run t', 'composer install', 'composer require');
});

scenario('a directive that is given no array says what it needs', async (p) => {
  for (const [lines, ...words] of [
    ['@servers(null)', '@servers needs an array, but was given null', "@servers(['web'"],
    ['@servers($list)\n@setup $list = []; @endsetup', 'set it in a @setup above'],
    ["@task('u', 'web') x @endtask", '@task needs an array of options'],
  ]) {
    p.blade(`@task('t') true @endtask\n${lines}`);
    (await p.refuses('run t', 'Envoy.blade.php:2', ...words)).never('Container');
  }
});

scenario('exit and die are placed at their line, and their namesakes are left alone', async (p) => {
  const task = `${WEB}@task('t')\necho {{ $word }} >> %TRACE\n@endtask\n`;
  p.write('stops.php', "<?php die('from afar');");
  for (const [lines, ...words] of [
    ["@setup\n$a = 1;\n$b or die('no b');\n@endsetup", 'exit: no b', 'Envoy.blade.php:7'],
    ["{{ $b or exit('no b') }}", 'exit: no b', 'Envoy.blade.php:5'],
    ['@php if (true) exit @endphp', 'called exit', 'Envoy.blade.php:5'],
    ["@set('c', $b ?? exit(3))", 'called exit', 'Envoy.blade.php:5'],
    ["@include('stops.php')", 'exit: from afar', 'PHP that the file loads'],
  ]) {
    p.blade(task + lines);
    await p.refuses('run t', ...words);
  }
  const namesakes = "class A { function exit() { return 'die();'; } } $exit = (new A)->exit() . trim(`echo x; exit;`);";
  p.blade(`@setup ${namesakes} $word = escapeshellarg($exit); @endsetup\n${task}`);
  await p.run('run t');
  p.traced('die();x');
});

scenario('a PHP wrapper works, unless it closes descriptors, which is named', async (p) => {
  p.blade(`${WEB}@task('t')\necho ran >> %TRACE\n@endtask`);
  const env = { SCOTTY_PHP: 'wrapper' };
  for (const closing of ['3<&- 4>&-', '3<&-', '4>&-']) {
    p.program('wrapper', `php "$@" ${closing}`);
    (await p.run('run t', 1, { env })).says('file descriptors 3 and 4', 'SCOTTY_PHP').never('apt install');
  }
  p.program('wrapper', 'php $*');
  await p.run('run t', 0, { env });
  p.traced('ran');
});

scenario('open_basedir matters only where it shuts out a file of the project, and is then named', async (p) => {
  const confinedTo = (folder) => {
    p.program('confined', `exec php -d open_basedir=${folder} "$@"`);
    return { env: { SCOTTY_PHP: 'confined' } };
  };
  const file = `${WEB}@task('t')\necho ran >> %TRACE\n@endtask\n`;
  p.blade(file);
  (await p.run('run t', 0, confinedTo('%DIR'))).never('warning');
  p.traced('ran');
  (await p.run('run t', 1, confinedTo('%ROOT/home'))).says('may not read', 'open_basedir allows only', 'php.ini');
  p.write('../outside.php', '<?php');
  p.blade(`${file}@include('../outside.php')`);
  (await p.run('run t', 1, confinedTo('%DIR'))).says('outside.php', 'open_basedir allows only').never('warning');
  p.traced();
});

scenario("getTask() gives Envoy's own class where the project has it", async (p) => {
  p.write(
    'vendor/autoload.php',
    `<?php namespace Laravel\\Envoy;
    class Task { public $given; public function __construct(array $hosts, ...$more) { $this->given = func_get_args(); } }`,
  );
  p.blade(`
    @servers(['web' => ['web1', 'web2']])
    @task('t', ['as' => 'www', 'parallel' => true]) true @endtask
    @success
      $found = $__container->getTask('t');
      echo get_class($found), json_encode($found->given);
    @endsuccess`);
  (await p.run('run t')).says('Laravel\\Envoy\\Task[["web1","web2"],"www","true",true,null]');
});

scenario('doctor warns of a task that is defined twice by mistake, and a run does not', async (p) => {
  p.write('base.blade.php', "@task('imported') true @endtask");
  p.blade(`
    @servers(['local' => 'local'])
    @import('base')
    @task('twice') echo first @endtask
    @task('twice') echo second @endtask
    @task('extended') true @endtask
    @task('extended')
      @parent
    @endtask
    @task('imported') true @endtask`);
  (await p.run('doctor')).says('The task twice is defined twice', 'Envoy.blade.php:3').never('extended', 'imported');
  (await p.run('run twice')).says('second').never('warning');
});

test.run();
