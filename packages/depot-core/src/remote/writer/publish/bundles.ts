// Making the bundles that a plan calls for. Each piece is a job of its own, so that all cores work on one large archive.
import { availableParallelism } from 'node:os';
import { partsOf } from '../../../archive/path.js';
import { ignoreRecoverable } from '../../../errors/recoverable.js';
import { mapConcurrently } from '../../../task/task.js';
import { groupSecret, hashOfPiece, isOwnAndWhole } from '../../format/bundle/bundle.js';
import { type FlatArchive, PIECE_BYTES } from '../../format/bundle/flat.js';
import { Patcher } from '../../format/bundle/piece-patch.js';
import type { Bundle } from '../../format/catalog/entry.js';
import type { Effort, Level } from '../../format/encoding/codec.js';
import { withLength } from '../../format/encoding/fields.js';
import { baseIdOf } from '../../format/encoding/seal.js';
import type { BundleFiles } from './bundle-files.js';
import { groupsOf, levelsOf, SHARED_BYTES } from './layout.js';
import type { Plan } from './plan.js';

/** Compression that is still to be done, and about how many bytes it takes in. */
export interface Job {
  readonly bytes: number;
  run(): Promise<void>;
}

/** One job more than there are cores fills the gaps in which one waits. Each holds a piece, which sets the upper bound. */
const JOBS_AT_ONCE = Math.min(availableParallelism(), 8) + 1;
/** Short jobs mostly wait for the disk or the network, so many run beside the long ones. */
const SHORT_JOBS_AT_ONCE = 16;
const SHORT_JOB_BYTES = 16384;
/** A patch that saves less than a tenth is not kept. */
const WORTHWHILE = 0.9;

/** The longest first. `beside` runs meanwhile. */
export async function runJobs(
  jobs: readonly Job[],
  advance: (bytes: number) => void,
  beside?: () => Promise<void>,
): Promise<void> {
  let hasFailed = false;
  const guarded = (work: Promise<unknown>): Promise<unknown> =>
    work.catch((error: unknown) => {
      hasFailed = true;
      throw error;
    });
  const run = async (job: Job): Promise<unknown> => hasFailed || guarded(job.run().then(() => advance(job.bytes)));
  const long = jobs.filter(({ bytes }) => bytes > SHORT_JOB_BYTES).sort((a, b) => b.bytes - a.bytes);
  const lanes = [
    () => mapConcurrently(long, JOBS_AT_ONCE, run),
    () =>
      mapConcurrently(
        jobs.filter(({ bytes }) => bytes <= SHORT_JOB_BYTES),
        SHORT_JOBS_AT_ONCE,
        run,
      ),
    () => guarded(beside?.() ?? Promise.resolve()),
  ];
  await mapConcurrently(lanes, lanes.length, (lane) => lane());
}

interface Member {
  readonly path: Plan['entry']['path'];
  readonly bytes: number;
  readonly plan: Plan;
  readonly base?: Plan['bases'][number] | undefined;
  read(): Promise<Uint8Array>;
}

const piecesOf = (flat: FlatArchive): number[] => Array.from({ length: flat.pieces }, (_, piece) => piece);
const lengthOf = (flat: FlatArchive, piece: number): number => flat.piece(piece).end - flat.piece(piece).start;
const total = (sizes: readonly (number | undefined)[]): number =>
  sizes.reduce((sum: number, size = Infinity) => sum + size, 0);

const patchFrom = ({ entry, isListed }: Plan['bases'][number]): Pick<Bundle, 'base' | 'from'> => ({
  base: baseIdOf(entry),
  from: isListed ? partsOf(entry.path).version : undefined,
});

export class BundleWriter {
  /** Every archive's own bundle and patches, and the groups of whole archives. */
  readonly jobs: Job[] = [];
  readonly #files: BundleFiles;
  readonly #plans: readonly Plan[];
  readonly #levels: ReturnType<typeof levelsOf>;
  readonly #inGroups: ReadonlySet<Plan>;
  readonly #afterwards: (() => void | Promise<void>)[] = [];
  /** Pieces that wait to be collected would take more memory than those in use. */
  readonly #spareBuffers: Buffer[] = [];
  readonly #sharedPatches = new Map<Plan, Member>();

  constructor(files: BundleFiles, plans: readonly Plan[], effort: Effort) {
    this.#files = files;
    this.#plans = plans;
    const [added, older]: [Member[], Member[]] = [[], []];
    for (const plan of plans) {
      const { flat, entry } = plan;
      if (!flat) continue;
      if (!plan.bundles.some(isOwnAndWhole) || (flat.pieces > 1 && !plan.pieces)) this.#addWhole(plan, flat);
      for (const base of plan.bases) this.#addPatch(plan, flat, base);
      (plan.sharesWhole ? added : older).push({
        path: entry.path,
        bytes: flat.length,
        plan,
        read: () => flat.read([flat.piece(0)]),
      });
    }
    const groups = groupsOf(added, older);
    this.#levels = levelsOf(effort, added);
    this.#inGroups = new Set(groups.flatMap(({ members }) => members.map(({ plan }) => plan)));
    for (const group of groups) this.jobs.push(this.#groupJob(group));
  }

  /** When the jobs are done: puts the bundles into the plans, and makes the groups of patches, which are known only now. */
  async finish(): Promise<void> {
    for (const step of this.#afterwards) await step();
    const groups = groupsOf(this.#plans.flatMap((plan) => this.#sharedPatches.get(plan) ?? []));
    await runJobs(
      groups.map((group) => this.#groupJob(group)),
      () => {},
    );
    // Jobs end in any order, and the same publication should give the same files.
    const rank = ({ group, base }: Bundle): number => 2 * Number(base !== undefined) + Number(group !== undefined);
    for (const { bundles } of this.#plans) bundles.sort((a, b) => rank(a) - rank(b));
  }

  #addWhole(plan: Plan, flat: FlatArchive): void {
    const sizes: (number | undefined)[] = [];
    const hashes: string[] = [];
    for (const piece of piecesOf(flat)) {
      const level = (): Level => this.#levels[this.#inGroups.has(plan) ? 'shared' : 'usual'];
      const make = async (read: () => Promise<Uint8Array>): Promise<void> => {
        sizes[piece] = await this.#files.make({ archive: plan.entry, bundle: {}, piece }, level(), read);
      };
      const run = async (): Promise<void> => {
        if (flat.pieces === 1) return make(() => flat.read([flat.piece(piece)]));
        const buffer = this.#spareBuffers.pop() ?? Buffer.allocUnsafe(PIECE_BYTES);
        const bytes = buffer.subarray(0, lengthOf(flat, piece));
        await flat.copy(bytes, [{ ...flat.piece(piece), to: 0 }]);
        hashes[piece] = hashOfPiece(bytes);
        await make(async () => bytes);
        this.#spareBuffers.push(buffer);
      };
      this.jobs.push({ bytes: lengthOf(flat, piece), run });
    }
    this.#afterwards.push(() => {
      plan.bundles.unshift({ bytes: total(sizes) });
      plan.pieces = flat.pieces > 1 ? hashes : undefined;
    });
  }

  #addPatch(plan: Plan, flat: FlatArchive, base: Plan['bases'][number]): void {
    const { entry } = plan;
    const bundle = patchFrom(base);
    const patcher = new Patcher(base.flat, flat);
    const isShared = plan.sharesPatch && base === plan.bases[0] && base.isListed && flat.pieces === 1;
    const sizes: (number | undefined)[] = [];
    for (const piece of piecesOf(flat)) {
      const make = async (): Promise<Uint8Array | undefined> => {
        // A patch takes the most memory, and has no use for these.
        this.#spareBuffers.length = 0;
        const patch = await patcher.patch(piece).catch(ignoreRecoverable);
        return patch && (flat.pieces > 1 || patch.length < WORTHWHILE * flat.length) ? patch : undefined;
      };
      const run = async (): Promise<void> => {
        const patch = isShared ? await make() : undefined;
        if (patch && patch.length < SHARED_BYTES)
          this.#sharedPatches.set(plan, { path: entry.path, bytes: patch.length, plan, base, read: async () => patch });
        sizes[piece] = await this.#files.make(
          { archive: entry, bundle, piece, base: base.entry },
          this.#levels.usual,
          async () => (isShared ? patch : make()),
        );
      };
      this.jobs.push({ bytes: lengthOf(flat, piece), run });
    }
    this.#afterwards.push(async () => {
      const made = { ...bundle, bytes: total(sizes) };
      if (plan.bundles.some((other) => other.base === made.base && other.group === undefined)) return;
      if (made.bytes < WORTHWHILE * (plan.bundles.find(isOwnAndWhole)?.bytes ?? 0)) plan.bundles.push(made);
      else await this.#files.discard({ ...entry, pieces: plan.pieces }, made);
    });
  }

  #groupJob({ members: added, older }: { members: readonly Member[]; older: readonly Member[] }): Job {
    const members = [...added, ...older];
    const others = older.length > 0 ? older.map(({ plan }) => baseIdOf(plan.entry)) : undefined;
    const group = groupSecret(members.map(({ plan, base }) => ({ archive: plan.entry, base: base?.entry })));
    const plain = async (): Promise<Uint8Array> =>
      Buffer.concat((await mapConcurrently(members, 4, ({ read }) => read())).flatMap(withLength));
    const run = async (): Promise<void> => {
      const bytes = await this.#files.make(
        { archive: (members[0] as Member).plan.entry, bundle: { group }, piece: 0 },
        this.#levels.usual,
        plain,
      );
      for (const [position, { plan, base }] of added.entries())
        plan.bundles.push({
          bytes: bytes ?? 0,
          ...(base && { base: baseIdOf(base.entry) }),
          group,
          position,
          members: members.length,
          others: position === 0 ? others : undefined,
        });
    };
    return { bytes: total(members.map(({ bytes }) => bytes)), run };
  }
}
