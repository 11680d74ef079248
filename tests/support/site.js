import { existsSync, readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { basename } from 'node:path';
import { scenario } from './project.js';
import { ROOT } from './tools.js';

export const GIT = 'git -c user.name=Test -c user.email=test@example.com -c protocol.file.allow=always';

/** Lets `deploy` clone what the tester owns, submodules included. */
export const GIT_CONFIG = '[safe]\ndirectory = *\n[protocol "file"]\nallow = always\n';

/** Each ordinary user's server has a /run of its own. */
const FOLDER_ON_EACH_SERVER = '/run/site';

/** A test of a recipe, which logs in as an ordinary user. */
export function siteScenario(name, body) {
  scenario(name, body, { ordinary: true });
}

/** A git repository and the file that `init` writes to deploy it. `folder` is where the test finds the app. */
export class Site {
  static async create(
    p,
    { template = 'zero-downtime', recipe, host = 'web', folder = 'site', appDir, files = {} } = {},
  ) {
    const site = Object.assign(new Site(), { p, folder });
    p.write('../server/home/.gitconfig', GIT_CONFIG);
    await p.shell('git init -q -b main repo');
    await site.commit('v1', files);
    const kind = recipe ? `--recipe=${recipe}` : `--template=${template}`;
    const flags = [kind, `--host=${host}`, `--app-dir=${appDir ?? p.path(folder)}`];
    if (!kind.includes('upload')) flags.push(`--repository=file://${p.path('repo')}`);
    await p.run(['init', ...flags]);
    // Other tests' web servers are running on this machine too.
    site.add('WEB_USER=www\nHEALTH_WAIT=1');
    return site;
  }

  /** Two servers, `web` and `second`, whose app folders have one path and are the folders `site` and `site2` here. */
  static async onTwoServers(p) {
    const second = await p.addServer('second', { ordinary: true });
    p.configure(`Host second\n  Port ${second.port}\n  HostKeyAlias second`);
    p.write('../second/home/.gitconfig', GIT_CONFIG);
    for (const [host, folder] of [
      ['web', 'site'],
      ['ssh://second', 'site2'],
    ]) {
      await p.run([
        'exec',
        `--on=${host}`,
        '--',
        `mkdir ${p.path(folder)}; sudo ln -s ${p.path(folder)} ${FOLDER_ON_EACH_SERVER}`,
      ]);
    }
    return Site.create(p, { host: 'web,second', appDir: FOLDER_ON_EACH_SERVER });
  }

  /** Makes `version` what the site serves. */
  async commit(version, files = {}) {
    const all = {
      'public/index.php': `<?php echo '${version}', require __DIR__ . '/part.php';`,
      'public/part.php': `<?php return ' ${version}';`,
      version,
      ...files,
    };
    for (const [name, text] of Object.entries(all)) this.p.write(`repo/${name}`, text);
    await this.p.shell(`cd repo && git add -A && ${GIT} commit -qm ${version}`);
  }

  /**
   * Lays out the app folder as another tool left it, all owned by `deploy`. In the script, which runs in that folder,
   * `release FOLDER` makes a release whose version is "old", and `data FOLDER` a .env and a storage/ with a photo.
   */
  async layOut(script, folder = this.folder) {
    const tools = `
      release() { mkdir -p "$1/public"; printf old >"$1/version"; }
      data() { mkdir -p "$1/storage/app"; printf photo >"$1/storage/app/photo"; printf KEY=1 >"$1/.env"; }`;
    await this.p.shell(`set -e; ${tools}\nmkdir -p ${folder}; cd ${folder}\n${script}`);
    this.p.giveToDeploy(folder);
  }

  /** Writes version 1 or 2 of the template that `init` used to copy, with the same settings, as old.sh. */
  writeOldTemplate(version) {
    const text = readFileSync(`${ROOT}/tests/fixtures/template-v${version}/Scotty.sh`, 'utf8')
      .replace('deploy@example.com', 'web')
      .replace('git@example.com:shop.git', 'file://%DIR/repo')
      .replace('/var/www/shop', `%DIR/${this.folder}`);
    this.p.write('old.sh', text);
  }

  /** Uses a saved copy of a recipe, own.sh, which a test can then edit. */
  async useCopyOf(recipe) {
    this.p.write('own.sh', Buffer.from((await this.p.run(`recipe ${recipe}`)).stdout));
    this.edit(/^# @recipe .*/m, '# @recipe ./own.sh');
  }

  edit(from, to, name = 'Scotty.sh') {
    const text = this.p.read(name);
    if (text.replace(from, '') === text) throw new Error(`${name} has no ${from}`);
    this.p.write(name, Buffer.from(text.replace(from, to)));
  }

  /** Adds lines to the Scotty.sh. */
  add(text) {
    this.p.write('Scotty.sh', Buffer.from(`${this.p.read('Scotty.sh')}${this.p.fill(text)}\n`));
  }

  /** Programs that come first on the server's PATH, by name. */
  serverPrograms(scripts) {
    for (const [name, script] of Object.entries(scripts)) this.p.program(name, script, 'tools');
    this.p.write('../server/home/.bashrc', 'PATH=%DIR/tools:$PATH\n');
  }

  /** The version that is live, which has to be a whole release. */
  live(folder = this.folder) {
    const version = this.p.read(`${folder}/current/version`);
    if (version === 'old') return version;
    for (const link of ['.env', 'storage']) readlinkSync(this.p.path(`${folder}/current/${link}`));
    return version;
  }

  /** The live version, and what the live site has of the files that `data` made. */
  served(folder = this.folder) {
    const files = ['.env', 'storage/app/photo'].map((name) => this.p.read(`${folder}/current/${name}`));
    return [this.live(folder), ...files].join(' ');
  }

  liveRelease(folder = this.folder) {
    return basename(readlinkSync(this.p.path(`${folder}/current`)));
  }

  versionsKept() {
    const folders = readdirSync(this.p.path(`${this.folder}/releases`)).map(
      (name) => `${this.folder}/releases/${name}/version`,
    );
    return folders.map((file) => (existsSync(this.p.path(file)) ? this.p.read(file) : 'broken')).sort();
  }
}

/** A live site as Envoy scripts make it, for `Site.layOut`. */
export const ENVOY_SITE = `
  data .
  for name in 20240101120000 20240202120000; do
    release releases/$name
    ln -s "$PWD/storage" "$PWD/.env" releases/$name/
  done
  ln -s "$PWD/releases/$name" current`;

/** A live site that keeps its .env and storage/ inside the release. */
export const SELF_CONTAINED_SITE = 'release releases/1; data releases/1; ln -s releases/1 current';
