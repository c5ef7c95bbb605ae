// Writing the ERIS blocks of archives and indexes to a mirror.
import { mapKey } from '@eris-depot/eris/bytes';
import { type BlockSource, type Capability, formatBlockUrn, hashBlocks } from '@eris-depot/eris/node';
import type { Code } from '../../../errors/codes.js';
import { DepotError } from '../../../errors/error.js';
import { type Content, referencesBelow, Visited } from '../../../store/content.js';
import { mapConcurrently } from '../../../task/task.js';
import { blockName } from '../../format/catalog/block-names.js';
import type { WritableMirror } from './writable.js';

const BATCH = 256;

/** In a dry run: counts the blocks that the mirror lacks. */
async function countBatch(
  references: readonly Uint8Array[],
  source: BlockSource,
  mirror: WritableMirror,
): Promise<void> {
  const sizes = await mapConcurrently(references, 16, (reference) => mirror.sizeOf(blockName(reference)));
  for (const block of await source.get(references.filter((_, index) => !sizes[index]))) {
    mirror.written.files++;
    mirror.written.bytes += block?.length ?? 0;
  }
}

/** The names of all blocks at and below `root`. */
export async function blockNames(root: Content, source: BlockSource, visited = new Visited()): Promise<string[]> {
  const names: string[] = [];
  for await (const references of referencesBelow(root, source, visited))
    for (const reference of references) names.push(blockName(reference));
  return names;
}

async function copyBatch(
  references: readonly Uint8Array[],
  source: BlockSource,
  mirror: WritableMirror,
): Promise<void> {
  if (mirror.options.dryRun) return countBatch(references, source, mirror);
  const read = await source.get(references);
  const damaged = (reference: Uint8Array, code: Code, state: string): DepotError =>
    new DepotError(code, `block ${formatBlockUrn(reference)} of the store is ${state}`, {
      hint: 'run "depot verify --repair", then add or fetch the archives that it names',
    });
  const blocks = references.map((reference, index) => {
    const data = read[index];
    if (!data) throw damaged(reference, 'missing-block', 'missing');
    return { reference, data };
  });
  for (const blockSize of [1024, 32768] as const) {
    const alike = blocks.filter(({ data }) => data.length === blockSize);
    if (alike.length === 0) continue;
    // Damage in the store must not spread to a place that others fetch from.
    const hashes = await hashBlocks(Buffer.concat(alike.map(({ data }) => data)), blockSize);
    const altered = alike.find(({ reference }, at) =>
      Buffer.compare(reference, hashes.subarray(at * 32, at * 32 + 32)),
    );
    if (altered) throw damaged(altered.reference, 'altered-block', 'damaged');
    await mirror.writeBlocks(
      alike.map(({ reference }) => reference),
      alike.map(({ data }) => data),
    );
  }
}

/** Copies all blocks at and below `root`. Its own comes last, so a mirror that has that one has them all. */
export async function copyBlocks(
  root: Content,
  source: BlockSource,
  mirror: WritableMirror,
  visited: Visited,
): Promise<void> {
  const { reference } = root.capability;
  const pending = new Map<string, Uint8Array>();
  const flush = async (): Promise<void> => {
    await copyBatch([...pending.values()], source, mirror);
    pending.clear();
  };
  for await (const references of referencesBelow(root, source, visited)) {
    for (const other of references) {
      if (Buffer.compare(other, reference) !== 0) pending.set(mapKey(other), other);
      if (pending.size === BATCH) await flush();
    }
  }
  await flush();
  await copyBatch([reference], source, mirror);
}

/** Copies a closure's or a catalog's own index, whose archives are at the mirror already. It can then be named. */
export async function copyIndex(capability: Capability, source: BlockSource, mirror: WritableMirror): Promise<void> {
  await copyBlocks({ capability, isIndex: false, name: '' }, source, mirror, new Visited());
  await mirror.syncBlocks();
}
