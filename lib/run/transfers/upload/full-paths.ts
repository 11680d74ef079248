import { existsSync } from 'node:fs';
import { posix } from 'node:path';
import type { Transfer } from '../../../taskfile/model.ts';
import { globExpression, hasWildcard, plainFolderOf } from '../globs.ts';
import { expandHome, localPath } from '../paths.ts';
import { call, runTransferJob, type TransferContext } from '../transfer-job.ts';

/** What a glob that starts with the path of TO or FROM says about the inside of that folder. */
export interface InnerGlob {
  glob: string;
  /** The glob makes sense from inside FROM as well, and that reading decides what is sent. */
  isAmbiguous: boolean;
}

/** Reads `exclude:/srv/site/storage`, in an upload to /srv/site, as `/storage`, however either path is spelt. */
export async function innerGlobs(
  context: TransferContext,
  { from, to }: Transfer,
  globs: string[],
): Promise<InnerGlob[]> {
  const paths = globs.filter((glob) => /[^/]\/+[^/]/.test(glob) && !hasWildcard(namesOf(glob)[0] ?? ''));
  const fullPaths = paths.filter((glob) => /^[/~]/.test(glob));
  const onServer = fullPaths.length > 0 ? await realPaths(context, [to, ...fullPaths.map(plainFolderOf)]) : undefined;

  const source = localPath(from, context.run.folder);
  // With `dist/*` as FROM, `dist/secret` has to be left out just as with `dist`.
  const sources = [from, source].map((path) => (existsSync(source) ? path : plainFolderOf(path)));
  const roots = [to, onServer?.get(to) ?? to, ...sources].map(normalize);
  return paths.flatMap((glob) => {
    const folder = plainFolderOf(glob);
    const spellings = [glob, glob.startsWith('~/') ? expandHome(glob) : glob];
    if (onServer?.has(folder)) spellings.push(onServer.get(folder) + glob.slice(folder.length));
    const depth = namesOf(glob).length;
    return spellings
      .flatMap((spelling) => restsBelow(roots, normalize(spelling)))
      .map((rest) => {
        const start = namesOf(glob)
          .slice(0, Math.max(1, depth - rest.length))
          .join('/');
        return {
          glob: `/${rest.join('/')}`,
          isAmbiguous:
            (hasWildcard(start) && !roots.includes(normalize(`/${start}`))) || existsSync(`${source}/${start}`),
        };
      });
  });
}

/** The names that are left of a glob once its start has matched one of these folders. */
function restsBelow(roots: string[], glob: string): string[][] {
  const names = glob.split('/');
  return names.flatMap((_, count) => {
    const start = names.slice(0, count).join('/');
    const isRoot = start !== '' && roots.some((root) => root === start || globExpression(start).test(root));
    return isRoot ? [names.slice(count)] : [];
  });
}

function namesOf(path: string): string[] {
  return path.split('/').filter((name) => name !== '' && name !== '.');
}

/** A relative path on a server starts in the home folder, so `~/site` and `site` are one. */
function normalize(path: string): string {
  return posix.normalize(path.replace(/^~\//, './')).replace(/\/$/, '');
}

/** Where these folders are on the server, with their symlinks resolved if they exist. */
async function realPaths(context: TransferContext, paths: string[]): Promise<Map<string, string>> {
  const found = new Map<string, string>();
  await runTransferJob(context, {
    scripts: ['upload/full-paths'],
    lines: [...new Set(paths)].map((path) => call('tell_real_path', path)),
    onMarker(marker) {
      if (marker.kind === 'real-path') found.set(marker.path, marker.realPath);
    },
  });
  return found;
}
