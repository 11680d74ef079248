import { existsSync, readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { capture } from '../../base/spawn.ts';

const NEXT_CONFIGS = ['next.config.js', 'next.config.mjs', 'next.config.ts'];
const USUAL_SCRIPTS = ['server.js', 'index.js', 'app.js'];

/** What `init` can see of the project in the current folder. */
export interface Project {
  /** The recipe that fits it. */
  recipe: 'laravel' | 'node' | 'releases';
  appDir: string;
  repository?: string;
  /** The branch that is deployed, if that is not `main`. */
  branch?: string;
  /** Where it is in its repository, if not at the top. */
  subfolder?: string;
  /** The file that starts a Node app, and its arguments. */
  script: string[];
}

interface Manifest {
  main?: unknown;
  scripts?: { start?: unknown };
  dependencies?: Record<string, unknown>;
}

export async function lookAtProject(): Promise<Project> {
  const [remote, remoteHead, branches, prefix] = await Promise.all([
    git('config', '--get', 'remote.origin.url'),
    git('symbolic-ref', '--short', 'refs/remotes/origin/HEAD'),
    git('branch', '--format=%(refname:short)', '--list', 'main', 'master'),
    git('rev-parse', '--show-prefix'),
  ]);
  const branch = remoteHead?.replace(/^origin\//, '') ?? branches?.split('\n')[0];
  return {
    recipe: fittingRecipe(),
    appDir: `/var/www/${basename(process.cwd()).replace(/[^\w.-]+/g, '-')}`,
    // The file will be committed, so a token in the address stays out of it.
    repository: remote?.replace(/^(https?:\/\/)[^/]*@/, '$1'),
    branch: branch !== 'main' && /^[\w./-]+$/.test(branch ?? '') ? branch : undefined,
    subfolder: prefix?.replace(/\/$/, ''),
    script: startScript(),
  };
}

function fittingRecipe(): Project['recipe'] {
  if (existsSync('artisan')) return 'laravel';
  return existsSync('package.json') ? 'node' : 'releases';
}

async function git(...words: string[]): Promise<string | undefined> {
  const { ok, text } = await capture(['git', ...words]).catch(() => ({ ok: false, text: '' }));
  return (ok && text.trim()) || undefined;
}

function startScript(): string[] {
  const { main, scripts, dependencies = {} } = readManifest();
  const start = typeof scripts?.start === 'string' ? scripts.start : '';
  const [, file] = /(?:^|\s)node\s+(?:-\S+\s+)*(?:\.\/)?(\.?[\w@][\w@./-]*)\s*$/.exec(start) ?? [];
  if (file) return [/\.[cm]?[jt]s$/.test(file) || existsSync(file) ? file : `${file}.js`];
  if ('next' in dependencies) {
    const isStandalone = NEXT_CONFIGS.some((name) => /output\s*:\s*['"]standalone/.test(readIfThere(name)));
    return isStandalone ? ['.next/standalone/server.js'] : ['node_modules/next/dist/bin/next', 'start'];
  }
  if ('nuxt' in dependencies) return ['.output/server/index.mjs'];
  const named = typeof main === 'string' && !/\p{Cc}/u.test(main) ? main : undefined;
  // `npm init` writes index.js, whether or not there is one.
  const isReal = named !== undefined && (named !== 'index.js' || existsSync(named));
  return [isReal ? named : (USUAL_SCRIPTS.find((name) => existsSync(name)) ?? 'server.js')];
}

function readManifest(): Manifest {
  try {
    return { ...JSON.parse(readIfThere('package.json')) };
  } catch {
    return {};
  }
}

function readIfThere(name: string): string {
  return existsSync(name) ? readFileSync(name, 'utf8') : '';
}
