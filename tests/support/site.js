import { existsSync, readdirSync, readlinkSync } from 'node:fs';
import { basename } from 'node:path';

/** A git repository and the zero-downtime file that deploys it. `folder` is where the test finds the app. */
export class Site {
  static async create(p, { host = 'web', folder = 'site', files = {} } = {}) {
    const site = Object.assign(new Site(), { p, folder });
    await p.shell('git init -q -b main repo');
    await site.commit('v1', files);
    const flags = [`--host=${host}`, `--repository=file://${p.path('repo')}`, `--app-dir=${p.path(folder)}`];
    await p.run(['init', '--template=zero-downtime', ...flags]);
    return site;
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
    await this.p.shell(
      `cd repo && git add -A && git -c user.name=Test -c user.email=test@example.com commit -qm ${version}`,
    );
  }

  edit(from, to) {
    const text = this.p.read('Scotty.sh');
    if (text.replace(from, '') === text) throw new Error(`The template has no ${from}`);
    this.p.write('Scotty.sh', Buffer.from(text.replace(from, to)));
  }

  /** The version that is live, which has to be a whole release. */
  live(folder = this.folder) {
    for (const link of ['.env', 'storage']) readlinkSync(this.p.path(`${folder}/current/${link}`));
    return this.p.read(`${folder}/current/version`);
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
