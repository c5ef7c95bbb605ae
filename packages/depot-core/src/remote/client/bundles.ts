// Getting archives through bundles. Whatever goes wrong here only leaves an archive to a dearer way.
import { availableParallelism } from 'node:os';
import type { BlockSink } from '@eris-depot/eris/node';
import { mapAhead } from '@eris-depot/eris/pipeline';
import type { ArchivePath } from '../../archive/path.js';
import type { Archive } from '../../archive/reader.js';
import { DepotError } from '../../errors/error.js';
import { asFailure } from '../../errors/recoverable.js';
import { debug } from '../../task/debug.js';
import { limiter } from '../../task/limiter.js';
import { mapConcurrently, startStep } from '../../task/task.js';
import {
  BUNDLE_FILE_BYTES,
  bundleFile,
  bundleFiles,
  isLargeInOnePiece,
  isOwnAndWhole,
  maxBytesOf,
  openBundle,
  restorePiece,
} from '../format/bundle/bundle.js';
import { encodeFlat, type FileSink, type Pieces } from '../format/bundle/encode-flat.js';
import { FlatArchive, PIECE_BYTES } from '../format/bundle/flat.js';
import type { Bundle, CatalogEntry } from '../format/catalog/entry.js';
import { malformed } from '../format/encoding/fields.js';
import { missingFrom } from '../transport/absence.js';
import { DOWNLOADS_AT_ONCE, type Downloads } from '../transport/downloads.js';
import type { Mirror } from '../transport/mirror.js';
import { type Download, planDownloads, type Step } from './plan.js';
import { type FindEntry, routesTo } from './routes.js';
import type { FetchRun, Outlet } from './run.js';

const AT_ONCE = 8;
const SHORT_BYTES = 2 ** 21;
/** How many pieces are unpacked at a time. This bounds the memory. */
const PIECES_AT_ONCE = Math.min(availableParallelism() + 1, 4);

/** First the cheapest of all. Where that fails, the cheapest that is not shared, and last the archive's whole bundle. */
const CHOICES_OF_BUNDLE: readonly ((bundle: Bundle) => boolean)[] = [
  () => true,
  ({ group }) => group === undefined,
  isOwnAndWhole,
];

/** Downloads bundles, and encodes what they hold into `sink`, or hands it to `outlet`. */
export class Unpacker {
  readonly #downloads: Downloads;
  readonly #mirrors: readonly Mirror[];
  readonly #sink: BlockSink | undefined;
  readonly #outlet: ((entry: CatalogEntry) => Outlet | undefined) | undefined;
  readonly #inTurn = limiter(PIECES_AT_ONCE);
  readonly #inTurnIfLarge = limiter(1);

  constructor(
    downloads: Downloads,
    mirrors: readonly Mirror[],
    sink?: BlockSink,
    outlet?: (entry: CatalogEntry) => Outlet | undefined,
  ) {
    this.#outlet = outlet;
    this.#downloads = downloads;
    this.#mirrors = mirrors;
    this.#sink = sink;
  }

  /** Takes archives out of one file. They are checked before it is accepted, so that a false one leads to the next mirror. */
  async members(steps: readonly Step[], baseOf: (step: Step) => Promise<FlatArchive | undefined>): Promise<void> {
    const [first] = steps as [Step];
    const unpack = async (members: readonly Uint8Array[]): Promise<true> => {
      await mapConcurrently(steps, AT_ONCE, async (step) => {
        const { entry, bundle } = step;
        const member = members[bundle.position ?? 0];
        if (!member) throw malformed(`it does not hold ${entry.path}`);
        await this.#encode(entry, [await restorePiece(entry, { bundle, piece: 0 }, member, await baseOf(step))]);
      });
      return true;
    };
    const isLarge = isLargeInOnePiece(first.entry, first.bundle);
    await (isLarge ? this.#inTurnIfLarge(() => this.#get(first, 0, unpack)) : this.#get(first, 0, unpack));
  }

  /** Takes an archive out of its own bundle, of however many pieces. */
  async archive(step: Step, base?: FlatArchive): Promise<void> {
    const { entry, bundle } = step;
    const files = bundleFiles(entry, bundle);
    if (files.length === 1) return this.members([step], async () => base);
    const pieceAt = (piece: number): Promise<Uint8Array> =>
      this.#get(step, piece, ([member]) => restorePiece(entry, { bundle, piece }, member as Uint8Array, base));
    await this.#inTurnIfLarge(() => this.#encode(entry, mapAhead(files.keys(), PIECES_AT_ONCE, pieceAt)));
  }

  async #encode(entry: CatalogEntry, pieces: Pieces): Promise<void> {
    const outlet = this.#outlet?.(entry);
    const sink = !outlet || outlet.keepsBlocks ? this.#sink : undefined;
    const unpack = (files?: FileSink): Promise<unknown> => encodeFlat(entry, pieces, sink, files);
    await (outlet ? outlet.receive(entry, unpack) : unpack());
  }

  /**
   * Takes an archive out of its own bundle with nothing to go by but its URN. Only the last piece is short.
   * Gives its size, or nothing if no mirror has the bundle.
   */
  async unlisted(archive: Archive): Promise<number | undefined> {
    const get = <T>(piece: number, use: (bytes: Uint8Array) => T | Promise<T>): Promise<T | undefined> => {
      const open = async (file: Uint8Array): Promise<T> =>
        use((await openBundle({ archive, bundle: {}, piece }, file))[0] as Uint8Array);
      const request = {
        name: bundleFile(archive, {}, piece),
        what: `the bundle of ${archive.path}`,
        maxBytes: BUNDLE_FILE_BYTES,
      };
      return this.#downloads.get(this.#mirrors, { ...request, accept: (file) => this.#inTurn(() => open(file)) });
    };
    const first = await get<number | Uint8Array>(0, (bytes) =>
      bytes.length < PIECE_BYTES ? encodeFlat(archive, [bytes], this.#sink) : bytes,
    );
    if (!(first instanceof Uint8Array)) return first;
    async function* pieces(start: Uint8Array): AsyncGenerator<Uint8Array> {
      for (let bytes: Uint8Array | undefined = start, next = 1; bytes; next++) {
        yield bytes;
        bytes = bytes.length < PIECE_BYTES ? undefined : await get(next, (piece) => piece);
      }
    }
    return this.#inTurnIfLarge(() => encodeFlat(archive, pieces(first), this.#sink));
  }

  async #get<T>({ entry, bundle, base }: Step, piece: number, use: (members: Uint8Array[]) => Promise<T>): Promise<T> {
    const what = `the ${bundle.base ? 'patch' : 'bundle'} of ${entry.path}`;
    const name = bundleFile(entry, bundle, piece);
    const accept = (file: Uint8Array): Promise<T> =>
      this.#inTurn(async () => use(await openBundle({ archive: entry, bundle, piece, base }, file)));
    const found = await this.#downloads.get(this.#mirrors, { name, what, maxBytes: maxBytesOf(bundle), accept });
    if (found !== undefined) return found;
    throw new DepotError('missing-bundle', `${what}, ${name}, ${missingFrom(this.#mirrors)}`, {
      hint: 'the mirror may still be filling: try again later, or use another mirror',
    });
  }
}

function describe({ steps, isGroup, bytes }: Download): string {
  const { entry, bundle } = steps.at(-1) as Step;
  const from = steps[0]?.base ? `patched from ${steps[0].base.path}` : 'whole';
  const how = isGroup ? `${steps.length} of a group of ${bundle.members}` : `in ${steps.length} step(s)`;
  return `${entry.path}: ${from}, ${how}, ${bytes} bytes, ${bundleFile(entry, bundle)}`;
}

export async function bytesOfBundles(
  run: FetchRun,
  entries: readonly CatalogEntry[],
  find?: FindEntry,
): Promise<number> {
  const plan = planDownloads(await routesTo(run, entries, find));
  for (const download of plan) debug('bundle', describe(download));
  return plan.reduce((sum, { bytes }) => sum + bytes, 0);
}

/** Returns, for the archives that have not arrived, why their last bundle failed. */
export async function fetchBundles(
  run: FetchRun,
  mirrors: readonly Mirror[],
  entries: readonly CatalogEntry[],
  find?: FindEntry,
): Promise<Map<ArchivePath, DepotError>> {
  const routes = await routesTo(run, entries, find);
  // A patch reads its base from blocks, so a base has to reach the transaction.
  const bases = new Set(routes.flat().map(({ base }) => base?.urn));
  const { outlet } = run.task;
  const unpacker = new Unpacker(run.downloads, mirrors, run.transaction, (entry) =>
    outlet?.accepts(entry) && !bases.has(entry.urn) ? outlet : undefined,
  );
  const failures = new Map<ArchivePath, DepotError>();
  const inTurnIfLong = limiter(AT_ONCE);
  const tried = new Set<Bundle>();
  let hasWarned = false;

  const baseOf = async ({ base }: Step): Promise<FlatArchive | undefined> =>
    base && FlatArchive.open(base, (await run.wasHeld(base)) ? run.store.blocks : run.transaction);
  const take = async ({ steps, isGroup }: Download): Promise<void> => {
    if (isGroup) await unpacker.members(steps, baseOf);
    for (const step of steps) {
      if (!isGroup && !run.hasArrived(step.entry)) await unpacker.archive(step, await baseOf(step));
      run.arrive(step.entry, step.entry.size);
    }
  };
  const attempt = async (download: Download): Promise<void> => {
    debug('bundle', describe(download));
    const goals = download.isGroup ? download.steps : download.steps.slice(-1);
    for (const { bundle } of goals) tried.add(bundle);
    const failure = await take(download).catch(asFailure);
    if (!failure) return;
    debug('bundle', failure.message);
    for (const { entry } of goals) failures.set(entry.path, failure);
    if (failure.code === 'missing-bundle' || hasWarned) return;
    hasWarned = true;
    run.warnOfDetour(failure, 'trying another way');
  };
  for (const isAllowed of CHOICES_OF_BUNDLE) {
    const isOpen = ({ bundle, entry }: Step): boolean =>
      isAllowed(bundle) && !tried.has(bundle) && !run.hasArrived(entry);
    const plan = planDownloads(routes.filter((route) => isOpen(route.at(-1) as Step)));
    if (plan.length === 0) continue;
    const total = plan.reduce((sum, { bytes }) => sum + bytes, 0);
    run.downloads.onBytes = startStep(run.task, 'fetching', 'bytes', total);
    // A file stays in memory until it is unpacked, so fewer of the long ones are asked for at once.
    await mapConcurrently(plan, DOWNLOADS_AT_ONCE, (download) =>
      download.bytes > SHORT_BYTES ? inTurnIfLong(() => attempt(download)) : attempt(download),
    );
  }
  return failures;
}
