import { openSync, writeSync } from 'node:fs';
import { type Bytes, toBuffer, toBytes } from '../base/bytes.ts';
import { Masker } from '../base/mask.ts';
import { Refusal } from '../base/problem.ts';
import { quote } from '../base/quote.ts';
import type { Address } from '../connection/address.ts';
import type { Host } from '../plan/hosts.ts';
import type { Secrets } from '../run/secrets.ts';
import { showProblem } from './problem.ts';

/** Gives the function that appends what is sent to a host to the file that SCOTTY_SENT_LOG names, if it names one. */
export function openSentLog(hosts: Host[], secrets: Secrets): ((address: Address, sent: Bytes) => void) | undefined {
  const path = process.env.SCOTTY_SENT_LOG;
  if (!path) return undefined;
  const problemWith = (error: unknown) => ({ message: `Cannot write SCOTTY_SENT_LOG: ${(error as Error).message}` });
  let file: number | undefined;
  try {
    file = openSync(path, 'a', 0o600);
  } catch (error) {
    throw new Refusal(problemWith(error));
  }

  return (address, sent) => {
    const label = hosts.find((host) => host.address.text === address.text)?.label ?? address.text;
    const entry = `${toBytes(`### ${new Date().toISOString()} to ${label}\n`)}${sent}${sent.endsWith('\n') ? '' : '\n'}`;
    try {
      if (file !== undefined) writeSync(file, toBuffer(maskedInScript(entry, secrets.spellings)));
    } catch (error) {
      file = undefined;
      showProblem(problemWith(error), 'warning', false);
    }
  };
}

/** A script quotes its values once more for each shell that they pass through, which changes their apostrophes. */
export function maskedInScript(script: Bytes, secrets: Bytes[]): Bytes {
  const requoted = (text: Bytes) => quote(text).slice(1, -1);
  const hidden = [...secrets];
  for (let apostrophe = requoted("'"); script.includes(apostrophe); apostrophe = requoted(apostrophe)) {
    hidden.push(...secrets.map((secret) => secret.replaceAll("'", apostrophe)));
  }
  return new Masker(() => hidden).push(script, true);
}
