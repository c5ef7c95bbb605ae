// Publishing a selection. Whatever names a thing is written after that thing, so a run may stop at any point.

import { availableParallelism } from 'node:os';
import { type BlockSource, type BlockStore, parseUrn } from '@eris-depot/eris/node';
import { writeClosure } from '../../archive/closure.js';
import { generatedOver } from '../../archive/generated.js';
import { type ArchivePath, formatArchiveName, partsOf, typeOf } from '../../archive/path.js';
import { type Archive, type ArchiveReader, whileReading } from '../../archive/reader.js';
import { readSculptIndex } from '../../archive/sculpt-index.js';
import { DepotError, usageError } from '../../errors/error.js';
import { ignoreRecoverable, isRecoverable } from '../../errors/recoverable.js';
import type { Selection } from '../../resolve/selection.js';
import { pieceOf, Visited } from '../../store/content.js';
import { noteClosure } from '../../store/keep.js';
import type { Store } from '../../store/store.js';
import { mapConcurrently, startStep, type Task } from '../../task/task.js';
import { byBytes } from '../../text/order.js';
import { bundleName } from '../bundle/bundle.js';
import {
  byPath,
  type CatalogEntry,
  describeArchive,
  formatManifest,
  type Manifest,
  readManifest,
} from '../bundle/manifest.js';
import { closureManifest, MANIFEST_FILE_BYTES } from '../bundle/manifest-file.js';
import { pullingBlocks } from '../fetch/blocks.js';
import { Downloads } from '../transport/downloads.js';
import { openWritableMirror, parseMirrorUrl } from '../transport/locations.js';
import { TransferError, type WritableMirror } from '../transport/mirror.js';
import { copyBlocks, copyIndex } from './blocks.js';
import { type Job, planBundleJobs } from './bundles.js';
import { PublishedCatalog } from './catalog.js';
import { planClassicJobs } from './classic.js';
import type { PublishOptions } from './options.js';
import { requirePublishable } from './preconditions.js';
import { chooseSigning, warnUnlessSculptVerifies } from './signing.js';

export interface Published {
  readonly urn: string;
  readonly provider?: string | undefined;
  readonly signed: readonly ArchivePath[];
}

/** Node has four threads for such work. One job more than there are cores fills the gaps in which one waits. */
const JOBS_AT_ONCE = Math.min(availableParallelism() + 1, 4);

/** Compresses on other threads, the longest job first, while this one copies blocks. */
async function writeContent(
  archives: readonly CatalogEntry[],
  jobs: readonly Job[],
  blocks: BlockSource,
  target: WritableMirror,
  task: Task,
): Promise<void> {
  const total = [...archives.map(({ size }) => size), ...jobs.map(({ bytes }) => bytes)].reduce((a, b) => a + b, 0);
  const advance = startStep(task, 'publishing', 'bytes', total);
  const visited = new Visited();
  const copyAll = async (): Promise<void> => {
    for (const archive of archives) {
      await copyBlocks(pieceOf(archive), blocks, target, visited).catch(whileReading(archive.path));
      advance(archive.size);
    }
  };
  const compress = (job: Job) => (): Promise<void> => job.run().then(() => advance(job.bytes));
  const work = [copyAll, ...jobs.toSorted((a, b) => b.bytes - a.bytes).map(compress)];
  await mapConcurrently(work, JOBS_AT_ONCE, (step) => step());
}

/** Keeps what an earlier manifest of the same closure offered, such as patches from versions that are gone here. */
async function writeManifest(urn: string, manifest: Manifest, target: WritableMirror): Promise<void> {
  const { name, pack, unpack } = closureManifest(urn);
  const sealed = await target.read(name, { maxBytes: MANIFEST_FILE_BYTES });
  const old = sealed && (await unpack(sealed).catch(ignoreRecoverable));
  const earlier = old && (await readManifest(urn, old).catch(ignoreRecoverable));
  const text = formatManifest({ ...manifest, bundles: [...(earlier?.bundles ?? []), ...manifest.bundles] });
  if (!old || Buffer.compare(old, text) !== 0) await target.write(name, await pack(text));
}

async function warnOfDeadEntries(
  reader: ArchiveReader,
  own: readonly Archive[],
  catalog: Manifest,
  task: Task,
): Promise<void> {
  for (const { path } of own.filter((archive) => typeOf(archive.path) === 'index')) {
    const entries = await readSculptIndex(reader, path).catch((error: unknown) => {
      if (!isRecoverable(error)) throw error;
      task.onWarning?.(error);
      return [];
    });
    const names = entries
      .filter(({ name }) => name.user === partsOf(path).user)
      .map(({ name }) => formatArchiveName(name));
    const dead = [...new Set(names)].filter((name) => !catalog.archives.has(name as ArchivePath));
    if (dead.length === 0) continue;
    task.onWarning?.({
      code: 'unpublished-entry',
      message: `${path} lists what is not published here: ${dead.slice(0, 5).join(', ')}${dead.length > 5 ? ', …' : ''}`,
      hint: 'with --arch, an index brings all that it lists for that arch',
    });
  }
}

async function publishTo(
  target: WritableMirror,
  store: Store,
  selection: Selection,
  options: PublishOptions,
): Promise<Published> {
  const { reader } = selection;
  const signing = await chooseSigning(store, selection, target, options);
  const archives = await mapConcurrently(selection.archives, 8, (path) => describeArchive(reader, path));
  const own = archives.filter(({ path }) => partsOf(path).user === signing?.user);
  // Earlier versions and catalogs may be at the target only.
  const local = generatedOver(reader.blocks);
  const blocks: BlockStore = { ...local, ...pullingBlocks(local, [target], new Downloads(options)) };
  const catalog = signing && new PublishedCatalog(target, signing, blocks, options);
  const before = await catalog?.check(own);

  const known = [...(before?.archives.values() ?? []), ...store.names().archives.values()];
  const { bundles, jobs } = await planBundleJobs(archives, known, blocks, target, options.signal);
  const classic =
    signing && options.classic ? await planClassicJobs(own, reader, signing, before, target, options) : undefined;
  if (signing && classic) await warnUnlessSculptVerifies(signing.signer, options);
  await writeContent(archives, [...jobs, ...(classic?.jobs ?? [])], reader.blocks, target, options);
  // Jobs end in any order, and the same publication should give the same files.
  const orderOf = new Map(
    bundles.map((bundle) => [bundle, `${bundle.members[0]?.archive.path} ${bundleName(bundle.members)}`]),
  );
  bundles.sort((a, b) => byBytes(orderOf.get(a) ?? '', orderOf.get(b) ?? ''));

  const canonical = await writeClosure(archives, blocks);
  const urn = selection.urn ?? canonical;
  await copyIndex(parseUrn(urn), blocks, target);
  // Another program may have encoded the closure in its own way, which a manifest could not be checked against.
  if (urn === canonical) await writeManifest(urn, { archives: byPath(archives), bundles }, target);
  const signed = own.map((archive) => ({ ...archive, classicBytes: classic?.sizes.get(archive.path) }));
  const after = await catalog?.add({ archives: byPath(signed), bundles });
  if (after) await warnOfDeadEntries(reader, own, after, options);
  await noteClosure(store, archives, options);
  return { urn, provider: signing?.user, signed: own.map(({ path }) => path) };
}

/** Without a key no name is published, so options about names would have no effect. */
function requireKeyForNames({ keyFile, gpg, classic, urls, user, replace }: PublishOptions): void {
  const [flag] = Object.entries({ classic, url: urls?.length, as: user, replace }).find(([, value]) => value) ?? [];
  if (flag && !keyFile && !gpg)
    throw usageError(`--${flag} needs a key`, 'add --key FILE or --gpg; "depot key generate" makes one');
}

export async function publish(
  store: Store,
  selection: Selection,
  to: string,
  options: PublishOptions = {},
): Promise<Published> {
  store.requireOpen();
  requireKeyForNames(options);
  for (const url of options.urls ?? []) parseMirrorUrl(url);
  const target = await openWritableMirror(to, options);
  await requirePublishable(selection, options);
  return publishTo(target, store, selection, options).catch((cause: unknown) => {
    if (!(cause instanceof TransferError)) throw cause;
    throw new DepotError(cause.code, `cannot publish to ${target.location}: ${cause.message}`, {
      hint: 'check the address and the permissions, then run the command again: it goes on where it stopped',
      cause,
    });
  });
}
