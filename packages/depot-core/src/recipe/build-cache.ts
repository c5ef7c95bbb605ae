// What has been built, by key. It is plain files in <store>/builds/, and keeps no content from being collected.
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { parseUrn } from '@eris-depot/eris/node';
import type { ArchivePath } from '../archive/path.js';
import type { Archive, ArchiveReader } from '../archive/reader.js';
import { makeFolderDurably, writeFileDurably } from '../host/files.js';
import { removeWorkFolder } from '../store/collect-builds.js';
import { buildFile } from '../store/layout.js';
import { keepTrying, type Release, tryLockFile } from '../store/locks.js';
import type { StoredArchive } from '../store/names.js';
import type { Store } from '../store/store.js';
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
  /** What a Goa project's build gives for others to build against. */
  readonly api?: Product | undefined;
  /** The name of the archive and, unless that is of a project's source, the URN of each that it was built from. */
  readonly path?: string | undefined;
  readonly inputs?: Readonly<Record<string, string>> | undefined;
  /** Whether a dbg archive was asked for. A builder may make none even so. */
  readonly debug: boolean;
  /** The packs that held all its blocks when it was built. */
  readonly packs?: readonly string[] | undefined;
}

/**
 * `inputs` are the src archive and its apis, in the order of its lists. Their names count as their content does, since
 * a compiler writes their paths into what it makes.
 */
export function buildKey(inputs: readonly Archive[], arch: string, identity: string): string {
  return createHash('sha256')
    .update(JSON.stringify([FORMAT_VERSION, inputs.map(({ path, urn }) => [path, urn]), arch, identity]))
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
    const text = readFileSync(buildFile(store, key, 'json'), 'utf8');
    const { version, bin, dbg, api, path, inputs, debug, packs } = JSON.parse(text);
    if (version !== FORMAT_VERSION) return undefined;
    const products = { bin: productOf(bin), dbg: dbg && productOf(dbg), api: api && productOf(api) };
    return { ...products, path, inputs, debug: debug === true, packs: packs?.map(String) };
  } catch {
    return undefined;
  }
}

export function writeRecord(store: string, key: string, record: BuildRecord): void {
  writeFileDurably(buildFile(store, key, 'json'), `${JSON.stringify({ version: FORMAT_VERSION, ...record })}\n`);
}

/** Whether the packs that held a record's products are still there, which spares looking up each block. */
export const hasSoundPacks = (store: Store, { packs }: BuildRecord): boolean =>
  Boolean(packs?.length && packs.every((pack) => store.blocks.hasSoundPack(pack)));

/** Records that `bin` comes from `src`, whose name is about to lose that content. */
export function recordOrigin(store: string, { path, urn, size }: StoredArchive, src: Archive): void {
  const key = buildKey([src, { path, urn }], '', '');
  prepareBuilds(store);
  // A collection finds records by their locks.
  tryLockFile(buildFile(store, key, 'lock'))?.();
  writeRecord(store, key, { bin: { urn, size }, path, inputs: { [src.path]: src.urn }, debug: false });
}

export function allRecords(store: string): BuildRecord[] {
  const folder = join(store, 'builds');
  return (existsSync(folder) ? readdirSync(folder) : []).flatMap((name) =>
    name.endsWith('.json') ? (readRecord(store, basename(name, '.json')) ?? []) : [],
  );
}

/** Makes the test whether a bin archive is known to come only from other content than `reader` now has. */
export function staleBinaries(store: string, { archives }: ArchiveReader): (bin: Archive) => boolean {
  const records = allRecords(store);
  const isOutdated = ({ inputs }: BuildRecord): boolean =>
    Object.entries(inputs ?? {}).some(([path, urn]) => (archives.get(path as ArchivePath)?.urn ?? urn) !== urn);
  return ({ path, urn }) => {
    const origins = records.filter((record) => record.path === path && record.bin.urn === urn);
    return origins.length > 0 && origins.every(isOutdated);
  };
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
      removeWorkFolder(buildFile(store, key, 'depot'), removeScratch);
    } finally {
      release();
    }
  }
}
