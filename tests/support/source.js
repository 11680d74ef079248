import { buildSync } from 'esbuild';
import { ROOT } from './tools.js';

/** Imports modules of `lib/` as one, which Node 20 cannot do with TypeScript by itself. */
export function importSource(...paths) {
  const contents = paths.map((path) => `export * from './lib/${path}';`).join('\n');
  const { outputFiles } = buildSync({
    stdin: { contents, resolveDir: ROOT },
    bundle: true,
    write: false,
    format: 'esm',
    platform: 'node',
    external: ['zx/core'],
    define: { 'import.meta.dirname': JSON.stringify(`${ROOT}/lib/base`) },
  });
  return import(`data:text/javascript;base64,${Buffer.from(outputFiles[0].contents).toString('base64')}`);
}
