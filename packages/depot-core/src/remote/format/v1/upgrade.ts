// The entries of a catalog of format 1, for a publisher who goes on from it in format 2.

import type { BlockSource } from '@eris-depot/eris/node';
import { readClosure } from '../../../archive/closure.js';
import { familyOf, keyedByPath, partsOf } from '../../../archive/path.js';
import { archiveReader } from '../../../archive/reader.js';
import { newestFirst } from '../../../archive/version.js';
import { ignoreRecoverable } from '../../../errors/recoverable.js';
import { appendTo } from '../../../task/memo.js';
import { ARCHIVES_AT_ONCE, mapConcurrently } from '../../../task/task.js';
import { describeArchive, describeContent } from '../catalog/describe.js';
import type { Bundle, CatalogEntry } from '../catalog/entry.js';
import type { Head } from '../catalog/head.js';
import { classicName } from '../classic/tarball.js';
import { baseIdOf, lineOf } from '../encoding/seal.js';
import { format1BundleFile } from './bundle.js';
import { entriesInManifest, manifestOfHead } from './catalog.js';

interface Format1Mirror {
  read(name: string, options: { maxBytes: number }): Promise<Uint8Array | undefined>;
  sizeOf(name: string): Promise<number | undefined>;
  readonly blocks: BlockSource;
}

/** Nothing if the manifest is lost or damaged. */
export async function readFormat1Manifest(
  mirror: Pick<Format1Mirror, 'read'>,
  head: Head,
): Promise<CatalogEntry[] | undefined> {
  const { name, maxBytes, accept } = manifestOfHead(head);
  const file = await mirror.read(name, { maxBytes });
  const text = file && (await accept(file).catch(ignoreRecoverable));
  return text && entriesInManifest(head, text);
}

/** Format 1 kept no earlier heads, so only its page shows that a head has been lost. */
export async function hasPage(mirror: Format1Mirror, user: string): Promise<boolean> {
  const size = await mirror.sizeOf(`${user}/index.html`);
  const page = size ? await mirror.read(`${user}/index.html`, { maxBytes: size }) : undefined;
  return Buffer.from(page ?? []).includes(`${user}: a Genode depot</title>`);
}

/** Without the manifest the names come from blocks/, and each archive's bundle and patches are found by their names. */
async function rediscover(mirror: Format1Mirror, { catalog = '' }: Head): Promise<CatalogEntry[]> {
  const reader = await readClosure(catalog, mirror.blocks, 'the catalog');
  const entries = keyedByPath(
    await mapConcurrently(reader.archives.keys(), ARCHIVES_AT_ONCE, (path) => describeArchive(reader, path)),
  );
  const families = new Map<string, CatalogEntry[]>();
  for (const path of newestFirst([...entries.keys()]))
    appendTo(families, familyOf(path), entries.get(path) as CatalogEntry);
  return mapConcurrently(entries.values(), ARCHIVES_AT_ONCE, async (entry) => {
    const versions = families.get(familyOf(entry.path)) ?? [];
    const bases = versions.slice(versions.indexOf(entry) + 1).slice(0, 2);
    const bundles: Bundle[] = [];
    for (const base of [undefined, ...bases]) {
      const bundle = { base: base && baseIdOf(base), from: base && partsOf(base.path).version, format: 1 } as const;
      const bytes = await mirror.sizeOf(
        format1BundleFile([lineOf(entry), ...(base ? [baseIdOf(base)] : [])].join(' '), undefined),
      );
      if (bytes) bundles.push({ ...bundle, bytes });
    }
    return { ...entry, bundles, classicBytes: await mirror.sizeOf(classicName(entry.path)) };
  });
}

export async function entriesOfFormat1(mirror: Format1Mirror, head: Head): Promise<CatalogEntry[]> {
  const listed = (await readFormat1Manifest(mirror, head)) ?? (await rediscover(mirror, head));
  const own = listed.filter(({ path }) => partsOf(path).user === head.provider);
  const reader = archiveReader('the catalog', keyedByPath(own), mirror.blocks);
  return mapConcurrently(own, ARCHIVES_AT_ONCE, async (entry) => ({
    ...entry,
    ...(await describeContent(reader, entry.path)),
    sequence: head.sequence,
  }));
}
