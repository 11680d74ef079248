import { statSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { PASSWORD } from './support/accounts.js';
import { scenario } from './support/project.js';
import { tool } from './support/tools.js';

const HEADING = /^### \S+ to .*\n/gm;

scenario('the log has all that ssh was given, under the name of its host', async (p) => {
  p.program('ssh', `tee -a %DIR/wire | ${tool('ssh')} -F %ROOT/ssh_config "$@"`);
  p.file('# @servers app=web\nCITY=Zürich\n# @task on:app\nt() { echo "$CITY"; }');
  await p.run('run t', 0, { env: { SCOTTY_SENT_LOG: 'sent' } });
  const withoutLineEnds = (text) => text.replaceAll('\n', '');
  assert.is(withoutLineEnds(p.read('sent').replace(HEADING, '')), withoutLineEnds(p.read('wire')));
  assert.match(p.read('sent'), /^### \S+ to app\n/);
  assert.match(p.read('sent'), "CITY='Zürich'");
  assert.is(statSync(p.path('sent')).mode & 0o777, 0o600);
});

scenario(
  'it has no secret, however often that is quoted, and none of an upload',
  async (p) => {
    p.write('upload', 'uploaded-words');
    p.file(`
      # @secret TOKEN HOST
      # @servers web=$HOST
      # @upload upload %DIR/there
      # @task on:web tty
      t() {
        sudo su -
        sudo -iu www
        echo "$TOKEN" >> %TRACE
      }`);
    const TOKEN = "left-half's $right-half";
    const env = { SCOTTY_SENT_LOG: 'sent', SCOTTY_SUDO_PASSWORD: PASSWORD, TOKEN, HOST: 'web-hidden' };
    await p.terminal('scotty run t', { env }).exits(0);
    p.traced(TOKEN);
    assert.match(p.read('sent'), /TOKEN=['\\]+\*\*\*/);
    assert.not.match(p.read('sent'), new RegExp(`left-half|right-half|web-hidden|uploaded-words|${PASSWORD}`));
  },
  { ordinary: true },
);

scenario('a log that cannot be opened is refused, and one that fills the disk is a warning', async (p) => {
  p.file('# @servers web=web\n# @task on:web\nt() { echo ran >> %TRACE; }');
  (await p.run('run t', 1, { env: { SCOTTY_SENT_LOG: 'no/folder' } })).says('Cannot write SCOTTY_SENT_LOG');
  p.traced();
  (await p.run('run t', 0, { env: { SCOTTY_SENT_LOG: '/dev/full' } })).says('warning: Cannot write SCOTTY_SENT_LOG');
  p.traced('ran');
});

test.run();
