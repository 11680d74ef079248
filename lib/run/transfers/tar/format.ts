import type { Buffer } from 'node:buffer';
import type { Bytes } from '../../../base/bytes.ts';

// GNU's form of tar, which bsdtar and BusyBox also speak. Its names are bytes, of any length.

export const BLOCK = 512;
/** An archive ends with two blocks of zeros, and most tars then fill up a record of this size. */
export const RECORD = 20 * BLOCK;

export const TYPES = {
  file: '0',
  hardLink: '1',
  symlink: '2',
  folder: '5',
  fifo: '6',
  longName: 'L',
  longTarget: 'K',
  attributes: 'x',
  globalAttributes: 'g',
} as const;

export interface Header {
  name: Bytes;
  type: string;
  mode: number;
  size: number;
  /** In seconds. */
  modified: number;
  /** What a link points to. */
  target: Bytes;
}

export interface Field {
  at: number;
  length: number;
}

export const FIELDS = {
  name: { at: 0, length: 100 },
  mode: { at: 100, length: 8 },
  owner: { at: 108, length: 8 },
  group: { at: 116, length: 8 },
  size: { at: 124, length: 12 },
  modified: { at: 136, length: 12 },
  checksum: { at: 148, length: 8 },
  type: { at: 156, length: 1 },
  target: { at: 157, length: 100 },
  magic: { at: 257, length: 8 },
  prefix: { at: 345, length: 155 },
} satisfies Record<string, Field>;

export function roundUp(size: number, unit: number): number {
  return Math.ceil(size / unit) * unit;
}

/** The sum of the header at `start`, with its own checksum counted as spaces. */
export function checksumOf(buffer: Buffer, start: number): number {
  const { at, length } = FIELDS.checksum;
  let sum = length * 0x20;
  for (let index = start; index < start + at; index++) sum += buffer[index] as number;
  for (let index = start + at + length; index < start + BLOCK; index++) sum += buffer[index] as number;
  return sum;
}
