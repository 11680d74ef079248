import { test } from 'uvu';
import { scenario } from './support/project.js';

scenario('only a real top-level comment is an annotation', async (p) => {
  p.file(`
    TEXT='
    # @servers wrong=off
    '
    cat >/dev/null <<END
    # @macro t nothing
    END
    OTHER=1 # @task on:nowhere
    helper() {
        # @option required=
        :
    }
    # @author somebody
    # @todo more
    # @task
    t() {
        # don't stop at this }
        case x in x) echo "\${PWD:+set}" >> %TRACE ;; esac
    }`);
  await p.run('run t');
  p.traced('set');
});

scenario('spacing in an annotation is free, and a comment may follow', async (p) => {
  p.file(`
    #@servers   a = web1   b= web2 , web3   # the fleet's hosts
      #  @option  branch = "two words"   # Which one
    # @macro all  on: a, b  t # it's all
    #\t@task   on : a   emoji: 🚀  # trailing
    t() { echo "$SCOTTY_HOST $BRANCH" >> %TRACE; }`);
  await p.run('run all');
  p.traced('web1 two words', 'web2 two words', 'web3 two words');
  (await p.run('tasks')).says('Which one');
});

scenario('a task may be any function, with any name', async (p) => {
  p.file(`
    # @macro all a-b c:d e.f sub done empty uname late time
    # @task
    function a-b { echo 1 >> %TRACE; }
    # @task

    # More words.
    c:d ()
    {
        echo 2
    } >> %TRACE
    # @task
    function e.f() { local x=3; echo $x >> %TRACE; return; echo never >> %TRACE; }
    # @task
    sub() ( echo 4 >> %TRACE )
    # @task
    done() { echo 5 >> %TRACE; }
    # @task
    empty() {
        # nothing yet
    }
    # @task
    uname() { uname >/dev/null; echo 6 >> %TRACE; }
    # @task
    late() { cat >> %TRACE <<E; }
    7
    E
    # @task
    time() { unfinished; echo 8 >> %TRACE; }
    unfinished() { }
    # @success
    fi() { }`);
  await p.run('run all');
  p.traced(...'12345678');
});

scenario('a fault in the file names its line and the fix, and nothing runs', async (p) => {
  const good = 'echo evaluated >> %TRACE\n# @task\nt() { echo ran >> %TRACE; }\n';
  // One from each part of the parser. unit/annotations.test.js has them all.
  const faults = [
    ['# @tsak\nu() { :; }', 'Did you mean @task?'],
    ['# @task batch:0\nu() { :; }', 'attribute batch'],
    ['# @servers a=-oProxyCommand=x', 'starts with "-"'],
    ['# @import missing.sh', 'missing.sh does not exist'],
    ['echo "never closed', 'syntax error'],
  ];
  for (const [lines, words] of faults) {
    p.file(`${good}${lines}\n`);
    await p.refuses('run t', 'Scotty.sh:4', lines.split('\n')[0], words);
  }
});

scenario('a broken macro or an unknown server fails only the runs that need it', async (p) => {
  p.file(`
    # @servers production=web
    # @macro ping good pong
    # @macro pong ping
    # @macro typo good biuld
    # @macro asks confrim good
    # @macro elsewhere good lost
    echo evaluated >> %TRACE
    # @task
    good() { echo good >> %TRACE; }
    # @task
    build() { :; }
    # @task on:prodution
    lost() { :; }`);
  await p.refuses('run ping', 'ping → pong → ping');
  await p.refuses('run typo', 'Scotty.sh:4', 'Did you mean build?');
  await p.refuses('run asks', 'attribute confirm');
  await p.refuses('run elsewhere', 'Scotty.sh:12', 'Did you mean production?');
  await p.refuses('run good god', 'god is not defined', 'Did you mean good?');
  await p.refuses('run', 'Name a task');
  await p.run('run good');
  p.traced('evaluated', 'good');
});

scenario('macros nest, repeat, span lines, and win over a task of their name', async (p) => {
  p.file(`
    # @macro a b a
    # @macro all
    #   a   # both
    #
    #   # b
    #   b
    # @endmacro
    # @task
    a() { echo a >> %TRACE; }
    # @task
    b() { echo b >> %TRACE; }`);
  await p.run('run all b a');
  p.traced(...'babbba');
});

scenario('every form of address reaches its host', async (p) => {
  const { port } = p.server;
  const user = (await p.shell('id -un')).stdout.trim();
  p.file(`
    # @servers near=127.0.0.1,localhost,local
    # @servers far=127.0.0.1:${port},${user}@localhost,behind,$FROM_ENV,\${UNSET:-web3},\${LIST[@]}
    LIST=(web4 web5)
    # @task on:near,far
    t() { echo "$SCOTTY_SERVER $SCOTTY_HOST \${ON_SERVER:-no}" >> %TRACE; [ "$ENVOY_HOST $SCOTTY_TASK" = "$SCOTTY_HOST t" ]; }`);
  await p.run('run t', 0, { env: { FROM_ENV: 'web2' } });
  const remote = [`127.0.0.1:${port}`, `${user}@localhost`, 'behind', 'web2', 'web3', 'web4', 'web5'];
  p.traced(
    ...['127.0.0.1', 'localhost', 'local'].map((name) => `near ${name} no`),
    ...remote.map((name) => `far ${name} yes`),
  );
  await p.refuses('run t', '$FROM_ENV is empty', 'Scotty.sh:2');
  (await p.run('run t', 1, { env: { FROM_ENV: '-oProxyCommand=x' } })).says('starts with "-"');

  p.file('# @servers six=me@[::1]:2222\n# @task\nt() { :; }');
  (await p.run('run t --pretend')).says(/ssh -p 2222 .* me@::1 bash -s/);
});

scenario('a host named twice runs a task once', async (p) => {
  p.file('# @servers all=web1,web2 first=web1\n# @task on:first,all,first\nt() { echo $SCOTTY_HOST >> %TRACE; }');
  await p.run('run t');
  p.traced('web1', 'web2');
});

scenario("a task without on: takes the macro's servers, the only server, or this machine", async (p) => {
  const task = '# @task\nt() { echo $SCOTTY_HOST >> %TRACE; }\n';
  p.file(task);
  await p.run('run t');
  p.file(`# @servers a=web1\n${task}`);
  await p.run('run t');
  p.file(`# @servers a=web1 b=web2\n# @macro m on:b t\n${task}`);
  await p.run('run m');
  p.traced('local', 'web1', 'web2');
  await p.refuses('run t', 'does not say which server', 'a, b');
});

scenario('an import is read in its place, once, and errors name its lines', async (p) => {
  p.write('ops/base.sh', 'echo base >> %TRACE\nWORD="$WORD base"\n');
  p.write('ops/more.sh', '# @import base.sh\nfails() {\n  no-such-tool\n}\n# @task\nbroken() { fails; }\n');
  p.file(
    'WORD=first\n# @import ops/more.sh\n# @import ops/base.sh\nWORD="$WORD last"\n# @task\nt() { echo $WORD >> %TRACE; }\n',
  );
  await p.run('run t');
  (await p.run('run broken', 127)).says('ops/more.sh:3', 'ops/more.sh: line 3: no-such-tool');
  p.traced('base', 'first base last', 'base');
  p.write('ops/base.sh', 'A=1\n# @import ../Scotty.sh\n');
  await p.refuses('run t', 'import each other', 'ops/base.sh:2');
});

scenario('an annotation inside a top-level block is an error, and text that looks like one is not', async (p) => {
  const task = '# @task\nt() { echo ran >> %TRACE; }';
  p.file(`if true; then\n  # @servers web=web\n  X=1\nfi\n${task}`);
  await p.refuses('run t', '@servers is inside a block', 'Scotty.sh:2');
  const harmless = ['# @author me', 'A="\n# @task\n"', 'cat <<E\n# @task\nE', 'f() {\n# @task\n:; }'];
  p.file(`if true; then\n${harmless.join('\n')}\nfi\n${task}`);
  await p.run('run t');
  p.traced('ran');
});

scenario('an option cannot take a name that bash keeps for itself', async (p) => {
  for (const name of ['path', 'groups', 'seconds', 'uid']) {
    p.file(`# @option ${name}=1\n# @task\nt() { echo ran >> %TRACE; }`);
    await p.refuses('run t', `cannot be called ${name}`, 'Scotty.sh:1');
  }
});

scenario('a task that calls another is told that it cannot', async (p) => {
  p.file('# @task\nbuild_it() { :; }\n# @task\nt() { build_it now; }');
  (await p.run('run t', 127)).says('build_it is a task', 'shorter PATH');
});

test.run();
