#!/usr/bin/env node
import process from 'node:process';
import { main, report } from './lib/main.ts';

const argv = process.argv.slice(2);

// Should the event loop ever run dry before `main` has ended, that must not look like success.
process.exitCode = 1;
process.once('uncaughtException', async (error) => process.exit(await report(error, argv)));
process.on('unhandledRejection', (error) => {
  throw error;
});
// No top-level await: the bundle is CommonJS, which Node starts about 25 ms sooner.
main(argv).then((exitCode) => process.exit(exitCode));
