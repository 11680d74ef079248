// `node check-layers.js FOLDER` fails if a layer imports from one above it. Biome checks for import circles.
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

/** From the top. Each may import from itself and from those after it. */
const LAYERS = [
  'main.ts',
  'commands',
  'cli',
  'report',
  'run',
  'store',
  'plan',
  'taskfile',
  'chat',
  'connection',
  'bash',
  'base',
];
/** It runs before the program is loaded, so neither may import the other. */
const APART = 'launcher';
const RELATIVE_IMPORT = /\b(?:from|import)[\s(]*['"](\.[^'"]*)['"]/g;

const layerOf = (path) => path.split('/')[0];

function mayImport(importer, imported) {
  if (importer === APART || imported === APART) return importer === imported;
  return LAYERS.indexOf(imported) >= LAYERS.indexOf(importer);
}

function faultsIn(folder, file) {
  const layer = layerOf(file);
  if (![...LAYERS, APART].includes(layer)) return [`${file}: ${layer} is not among the layers`];
  const imports = [...readFileSync(join(folder, file), 'utf8').matchAll(RELATIVE_IMPORT)];
  return imports
    .map(([, path]) => join(dirname(file), path))
    .filter((path) => !mayImport(layer, layerOf(path)))
    .map((path) => `${file}: ${layer} may not import ${path}`);
}

const [folder] = process.argv.slice(2);
const files = readdirSync(folder, { recursive: true }).filter((file) => file.endsWith('.ts'));
const faults = files.length > 0 ? files.sort().flatMap((file) => faultsIn(folder, file)) : [`${folder} has no sources`];
if (faults.length > 0) {
  console.error(`${faults.join('\n')}\nThe order of the layers is in tests/support/check-layers.js.`);
  process.exitCode = 1;
}
