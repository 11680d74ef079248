// `npm run build`: the whole program as one file, and the small command that starts it.
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const common = {
  absWorkingDir: fileURLToPath(new URL('..', import.meta.url)),
  bundle: true,
  platform: 'node',
  target: 'node20',
  logLevel: 'warning',
  // Under Deno, zx would load its parts by path, where the bundle has them inside.
  define: { 'import.meta.dirname': '__dirname', 'globalThis.Deno': 'undefined' },
};

await Promise.all([
  build({
    ...common,
    entryPoints: ['scotty.ts'],
    outfile: 'dist/program.cjs',
    minify: true,
    // Read only under SCOTTY_DEBUG. The sources that it points to ship in the package.
    sourcemap: 'linked',
    sourcesContent: false,
    alias: { enquirer: './enquirer.cjs' },
    external: ['./enquirer.cjs'],
    // A script that comes from the code cache has `require`, but no `import()`.
    supported: { 'dynamic-import': false },
  }),
  // Apart, since only a question needs it. In dist, since `npm install -g GIT_URL` over an older copy loses node_modules.
  build({ ...common, entryPoints: ['enquirer'], outfile: 'dist/enquirer.cjs', minify: true }),
  build({ ...common, entryPoints: ['lib/launcher/launcher.ts'], outfile: 'dist/scotty.cjs' }),
]);
