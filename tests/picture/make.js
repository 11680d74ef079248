// `npm run picture`: runs a small deploy in tmux against a loopback sshd, and draws the screen as docs/run.svg.
import { writeFileSync } from 'node:fs';
import { Project } from '../support/project.js';
import { ROOT } from '../support/tools.js';
import { THEMES, toSvg } from './svg.js';

const COLUMNS = 72;

const project = await Project.create();
try {
  await project.shell(`
    git init -q -b main shop && cd shop
    git -c user.name=Shop -c user.email=shop@example.com commit -q --allow-empty -m 'Show stock on the product page'`);
  project.file(`
    # @servers web-1=web1 web-2=web2
    # @option branch=main
    # @macro deploy pull migrate restart

    # @task on:web-1,web-2 parallel emoji:🚚
    pull() {
        git clone -q --branch "$BRANCH" %DIR/shop "$SCOTTY_HOST"
        git -C "$SCOTTY_HOST" log -1 --format='%h %s'
    }
    # @task on:web-1 emoji:🧱
    migrate() { sleep 0.4; echo 'Nothing to migrate.'; }
    # @task on:web-1,web-2 batch:1 emoji:🚀
    restart() { echo 'Draining connections'; sleep 1; }`);
  project.write('../server/home/.bashrc', 'cd\n');
  const terminal = project.terminal('echo "$ npx scotty run deploy"; scotty run deploy', { columns: COLUMNS });
  await terminal.shows(/restart +1\.[5-9]s/);
  writeFileSync(`${ROOT}/docs/run.svg`, toSvg(terminal.screen('-e'), COLUMNS, THEMES.dark));
  await terminal.exits(0);
} finally {
  project.remove();
}
