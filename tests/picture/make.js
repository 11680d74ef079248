// `npm run picture`: deploys the tests' Laravel app in tmux to a loopback sshd, and draws the screen as docs/run.svg.
import { cpSync, writeFileSync } from 'node:fs';
import { Project } from '../support/project.js';
import { GIT, GIT_CONFIG } from '../support/site.js';
import { ROOT } from '../support/tools.js';
import { THEMES, toSvg } from './svg.js';

const COLUMNS = 80;

const project = await Project.create({ ordinary: { mounts: ['mount -t tmpfs none /srv'] } });
try {
  project.configure('Host example.com\n  ProxyCommand none');
  project.write('../server/home/.gitconfig', GIT_CONFIG);
  cpSync(`${ROOT}/tests/fixtures/laravel-app`, project.path('shop'), { recursive: true });
  await project.shell(`cd shop; git init -q -b main; git add -A; ${GIT} commit -qm 'Show stock on the product page'`);
  project.file(`
    # @recipe laravel
    # @servers web=deploy@example.com
    REPOSITORY=file://%DIR/shop
    APP_DIR=/srv/shop
    WEB_USER=www`);
  const env = 'APP_KEY=x DB_CONNECTION=sqlite DB_DATABASE=/srv/shop/persistent/storage/database.sqlite';
  await project.run(['exec', '--', `mkdir /srv/shop; printf '%s\\n' ${env} >/srv/shop/.env`]);
  await project.run('run deploy');

  const terminal = project.terminal('echo "$ scotty run deploy --summary"; scotty run deploy --summary', {
    columns: COLUMNS,
  });
  await terminal.exits(0);
  const screen = terminal.screen('-e').replace(/exit=0\.[\s\S]*/, '');
  writeFileSync(`${ROOT}/docs/run.svg`, toSvg(screen, COLUMNS, THEMES.dark));
} finally {
  project.remove();
}
