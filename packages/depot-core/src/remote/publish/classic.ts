// The .tar.xz and .sig files that Sculpt OS, Goa and tool/depot/download read.

import { type ArchivePath, isIndexFile } from '../../archive/path.js';
import type { ArchiveReader } from '../../archive/reader.js';
import { DepotError } from '../../errors/error.js';
import { ignoreRecoverable } from '../../errors/recoverable.js';
import { mapConcurrently } from '../../task/task.js';
import type { CatalogEntry, Manifest } from '../bundle/manifest.js';
import { classicName, packClassic, SIGNATURE_BYTES, unpackClassic } from '../classic/tarball.js';
import type { WritableMirror } from '../transport/mirror.js';
import { loadOpenpgp } from '../trust/pubkey.js';
import { Verifier } from '../trust/verifier.js';
import type { Job } from './bundles.js';
import type { Signing } from './catalog.js';
import type { PublishOptions } from './options.js';

const LOOKUPS_AT_ONCE = 8;

async function isSignature(binarySignature: Uint8Array): Promise<boolean> {
  const signature = await (await loadOpenpgp()).readSignature({ binarySignature }).catch(() => undefined);
  return Boolean(signature?.packets.length);
}

/** `sizes` has the files that are in place and sound; each job adds one when it is done. */
export async function planClassicJobs(
  archives: readonly CatalogEntry[],
  reader: ArchiveReader,
  { user, signer }: Signing,
  catalog: Manifest | undefined,
  target: WritableMirror,
  { signal, replace }: PublishOptions,
): Promise<{ sizes: Map<ArchivePath, number>; jobs: Job[] }> {
  const verifier = new Verifier(user, signer.pubkey, {});
  const soundSize = async ({ path, urn }: CatalogEntry): Promise<number | undefined> => {
    const name = classicName(path);
    const size = await target.sizeOf(name);
    const signature =
      size && (await target.read(`${name}.sig`, { maxBytes: SIGNATURE_BYTES }).catch(ignoreRecoverable));
    if (!size || !signature) return undefined;
    const recorded = catalog?.archives.get(path);
    if (recorded?.urn === urn && recorded.classicBytes === size && !isIndexFile(path))
      return (await isSignature(signature)) ? size : undefined;

    // Left by an interrupted run or by Genode's own tool, so nothing is known of it.
    const packed = (await target.read(name, { maxBytes: size })) ?? new Uint8Array();
    if (!(await verifier.detached(packed, signature).catch(ignoreRecoverable))) return undefined;
    const found = await unpackClassic(path, packed, undefined, { signal, force: true }).catch(ignoreRecoverable);
    if (found?.urn === urn) return size;
    if (!found || replace || isIndexFile(path) || recorded?.urn === urn) return undefined;
    throw new DepotError('name-conflict', `${name} is published at ${target.location} with other content`, {
      hint: 'give the new content a new version, or overwrite it with --replace',
    });
  };

  const sizes = new Map<ArchivePath, number>();
  const write = async (path: ArchivePath): Promise<void> => {
    const packed = await packClassic(reader, path, signal);
    const signature = await signer.detach(packed);
    await target.write(classicName(path), packed);
    await target.write(`${classicName(path)}.sig`, signature);
    sizes.set(path, packed.length);
  };
  const jobs: Job[] = [];
  await mapConcurrently(archives, LOOKUPS_AT_ONCE, async (archive) => {
    const size = await soundSize(archive);
    if (size) sizes.set(archive.path, size);
    else jobs.push({ bytes: archive.size, run: () => write(archive.path) });
  });
  return { sizes, jobs };
}
