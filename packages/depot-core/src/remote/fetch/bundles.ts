// Getting archives through bundles. Whatever goes wrong here only leaves an archive to a dearer way.
import { readClosure } from '../../archive/closure.js';
import { type ArchivePath, familyOf } from '../../archive/path.js';
import type { Archive } from '../../archive/reader.js';
import { isRecoverable } from '../../errors/recoverable.js';
import { mapConcurrently, startStep } from '../../task/task.js';
import { type Bases, type Bundle, baseIdOf, bundleName, plainBytes, unpackBundle } from '../bundle/bundle.js';
import type { Manifest } from '../bundle/manifest.js';
import { limiter } from '../limiter.js';
import type { Mirror } from '../transport/mirror.js';
import { planBundles } from './plan.js';
import type { FetchRun } from './run.js';

const AT_ONCE = 8;
/** Larger bundles are unpacked one at a time, to bound the memory. */
const LARGE_BYTES = 32 * 2 ** 20;

/** Those of the store's archives, named or in a closure, that patches for `wanted` apply to. */
async function heldBases(run: FetchRun, bundles: readonly Bundle[], wanted: readonly Archive[]): Promise<Bases> {
  const paths = new Set(wanted.map(({ path }) => path));
  const useful = bundles.filter(({ members }) => members.some(({ archive, base }) => base && paths.has(archive.path)));
  const patches = useful.flatMap(({ members }) => members);
  const bases = new Map<string, Archive>();
  if (patches.length === 0) return bases;
  const marks = new Set(patches.map(({ base }) => base));
  const families = new Set(patches.map(({ archive }) => familyOf(archive.path)));
  const { archives, closures } = run.store.names();
  const readers = await Promise.allSettled([...closures].map((urn) => readClosure(urn, run.store.blocks)));
  const enclosed = readers.flatMap((read) => (read.status === 'fulfilled' ? [...read.value.archives.values()] : []));
  const related = [...archives.values(), ...enclosed].filter(({ path }) => families.has(familyOf(path)));
  await mapConcurrently(related, AT_ONCE, async (archive) => {
    if (marks.has(baseIdOf(archive)) && (await run.wasHeld(archive))) bases.set(baseIdOf(archive), archive);
  });
  return bases;
}

export async function fetchBundles(
  run: FetchRun,
  manifest: Manifest,
  mirrors: readonly Mirror[],
  archives: readonly Archive[],
): Promise<void> {
  const wanted = archives.flatMap(({ path }) => manifest.archives.get(path) ?? []);
  const bases = await heldBases(run, manifest.bundles, wanted);
  const usable = new Set(
    manifest.bundles.filter(({ members }) => members.every(({ base }) => !base || bases.has(base))),
  );
  const inTurnIfLarge = limiter(1);
  let hasWarned = false;

  const fetchBundle = async ([bundle, taken]: [Bundle, ArchivePath[]]): Promise<void> => {
    const { members, bytes } = bundle;
    const isTaken = ({ path }: Archive): boolean => taken.includes(path);
    const unpack = (sealed: Uint8Array): Promise<void> =>
      unpackBundle(sealed, members, bases, run.transaction, isTaken);
    const accept = async (sealed: Uint8Array): Promise<void> => {
      await (plainBytes(members) > LARGE_BYTES ? inTurnIfLarge(() => unpack(sealed)) : unpack(sealed));
      for (const { archive } of members) if (isTaken(archive)) run.arrive(archive, archive.size);
    };
    usable.delete(bundle);
    const what = `the bundle of ${taken[0]}`;
    await run.downloads.get(mirrors, { name: bundleName(members), what, maxBytes: bytes, accept }).catch((error) => {
      if (!isRecoverable(error)) throw error;
      if (!hasWarned) run.warnOfDetour(error, 'trying another way');
      hasWarned = true;
    });
  };

  for (;;) {
    const lacking = wanted.filter((archive) => !run.hasArrived(archive));
    const plan = [...planBundles(lacking, [...usable])].sort(([a], [b]) => b.bytes - a.bytes);
    if (plan.length === 0) return;
    const total = plan.reduce((sum, [{ bytes }]) => sum + bytes, 0);
    run.downloads.onBytes = startStep(run.task, 'fetching', 'bytes', total);
    await mapConcurrently(plan, AT_ONCE, fetchBundle);
  }
}
