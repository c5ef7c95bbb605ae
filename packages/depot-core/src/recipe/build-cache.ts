// What has been built, by key. It is plain files in <store>/builds/, and keeps no content from being collected.
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseUrn } from '@eris-depot/eris/node';
import { makeFolderDurably, writeFileDurably } from '../host/files.js';
import { buildFile } from '../store/layout.js';
import { keepTrying, type Release, tryLockFile } from '../store/locks.js';
import type { Task } from '../task/task.js';
import { removeScratch } from './folders.js';

const FORMAT_VERSION = 1;

/** An archive without a name. */
export interface Product {
  readonly urn: string;
  readonly size: number;
}

export interface BuildRecord {
  readonly bin: Product;
  readonly dbg?: Product | undefined;
  /** Whether a dbg archive was asked for. A builder may make none even so. */
  readonly debug: boolean;
  /** The packs that held all its blocks when it was built. */
  readonly packs?: readonly string[] | undefined;
}

/** `inputs` are the URNs of the src archive and of its apis, in the order of its lists. No name goes into the key. */
export function buildKey(inputs: readonly string[], arch: string, identity: string): string {
  return createHash('sha256')
    .update(JSON.stringify([FORMAT_VERSION, inputs, arch, identity]))
    .digest('hex')
    .slice(0, 32);
}

function productOf({ urn, size }: Product): Product {
  parseUrn(urn);
  if (!Number.isSafeInteger(size) || size < 0) throw new RangeError('not a size');
  return { urn, size };
}

/** A record that is absent, damaged or of another version is a miss. */
export function readRecord(store: string, key: string): BuildRecord | undefined {
  try {
    const { version, bin, dbg, debug, packs } = JSON.parse(readFileSync(buildFile(store, key, 'json'), 'utf8'));
    if (version !== FORMAT_VERSION) return undefined;
    return { bin: productOf(bin), dbg: dbg && productOf(dbg), debug: debug === true, packs: packs?.map(String) };
  } catch {
    return undefined;
  }
}

export function writeRecord(store: string, key: string, record: BuildRecord): void {
  writeFileDurably(buildFile(store, key, 'json'), `${JSON.stringify({ version: FORMAT_VERSION, ...record })}\n`);
}

/** Waits until nobody else builds this key. Its holder owns the key's log and scratch depot. */
export function lockKey(store: string, key: string, task: Task): Promise<Release> {
  return keepTrying(task, () => tryLockFile(buildFile(store, key, 'lock')));
}

/** Makes the folder, and removes the scratch depots that killed commands left in it. */
export function prepareBuilds(store: string): void {
  makeFolderDurably(join(store, 'builds'));
  for (const name of readdirSync(join(store, 'builds'))) {
    const [, key] = /^([0-9a-f]+)\.depot$/.exec(name) ?? [];
    const release = key && tryLockFile(buildFile(store, key, 'lock'));
    if (!key || !release) continue;
    try {
      removeScratch(buildFile(store, key, 'depot'));
    } finally {
      release();
    }
  }
}
