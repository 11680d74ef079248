// `npm run build`: the whole program as one file, and the small command that starts it.
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const common = {
  absWorkingDir: fileURLToPath(new URL('..', import.meta.url)),
  bundle: true,
  platform: 'node',
  target: 'node20',
  logLevel: 'warning',
  define: { 'import.meta.dirname': '__dirname' },
};

await Promise.all([
  build({
    ...common,
    entryPoints: ['scotty.ts'],
    outfile: 'dist/program.cjs',
    minify: true,
    external: ['enquirer'],
    // A script that comes from the code cache has `require`, but no `import()`.
    supported: { 'dynamic-import': false },
  }),
  build({ ...common, entryPoints: ['lib/launcher/launcher.ts'], outfile: 'dist/scotty.cjs' }),
]);
