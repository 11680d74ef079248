import { randomBytes, scryptSync } from 'node:crypto';
import { toBuffer, toBytes } from '../base/bytes.ts';

const SALT_BYTES = 16;
const HASH_BYTES = 8;

/** Tells later whether a secret still has these values. It is salted and slow, as a stored password is. */
export function fingerprintOf(values: string[], salt = randomBytes(SALT_BYTES).toString('hex')): string {
  const hash = scryptSync(toBuffer(toBytes(values.join('\0'))), salt, HASH_BYTES, { N: 16384, r: 8, p: 1 });
  return `${salt}:${hash.toString('hex')}`;
}

export function fitsFingerprint(values: string[], fingerprint: string): boolean {
  return fingerprintOf(values, fingerprint.split(':')[0]) === fingerprint;
}
