// From a selection to the bin archives that it wants, each with the exact inputs of its build.
import { describeMissing, type MissingArchive } from '../archive/graph.js';
import { listedBy } from '../archive/lists.js';
import { type ArchivePath, counterpart, partsOf, typeOf } from '../archive/path.js';
import { type Archive, archiveAt } from '../archive/reader.js';
import { DepotError, type Notice } from '../errors/error.js';
import type { Selection } from '../resolve/selection.js';
import { buildKey } from './build-cache.js';

export interface BuildNames {
  readonly bin: ArchivePath;
  readonly dbg: ArchivePath;
  readonly src: ArchivePath;
  readonly arch: string;
}

export interface BuildJob extends BuildNames {
  /** The src archive and its apis. */
  readonly inputs: readonly Archive[];
  readonly key: string;
}

/** A bin archive that is not built: it stays as it is, or lacks an input. */
export interface Unbuildable {
  readonly bin: ArchivePath;
  readonly problem?: Notice | undefined;
}

export interface BuildPlan {
  readonly jobs: readonly (BuildJob | Unbuildable)[];
  /** Absent archives that hide which binaries are wanted. */
  readonly problems: readonly Notice[];
}

const describeAbsent = ({ reader }: Selection, missing: MissingArchive): Notice => ({
  ...describeMissing(reader, missing),
  hint: 'create, add or fetch it first',
});

async function jobFor(selection: Selection, bin: ArchivePath, identity: string): Promise<BuildJob | Unbuildable> {
  const { reader, needs } = selection;
  const src = counterpart(bin, 'src');
  const lacking = (path: ArchivePath, neededBy: ArchivePath): Unbuildable => ({
    bin,
    problem: describeAbsent(selection, { path, neededBy }),
  });
  if (!reader.archives.has(src)) return reader.archives.has(bin) ? { bin } : lacking(src, bin);
  const apis = needs.get(src) ?? new Set((await listedBy(reader, src)).map(({ path }) => path));
  const absent = [...apis].find((api) => !reader.archives.has(api));
  if (absent) return lacking(absent, src);
  const inputs = [src, ...apis].map((path) => archiveAt(reader, path));
  const arch = partsOf(bin).arch ?? '';
  return { bin, dbg: counterpart(bin, 'dbg', arch), src, arch, inputs, key: buildKey(inputs, arch, identity) };
}

/** A binary that is present stays as it is if `keeps` says so, wherever it came from. */
export async function planBuilds(
  selection: Selection,
  identity: string,
  keeps: (bin: Archive) => boolean,
): Promise<BuildPlan> {
  const { reader, archives, missing } = selection;
  const all = [...archives, ...missing.map(({ path }) => path)];
  const binaries = all.filter((path) => typeOf(path) === 'bin' || typeOf(path) === 'dbg');
  const bins = [...new Set(binaries.map((path) => counterpart(path, 'bin', partsOf(path).arch)))].sort();
  const sources = new Set(bins.map((bin) => counterpart(bin, 'src')));
  const archless = archives.find((path) => typeOf(path) === 'src' && !sources.has(path));
  if (archless) {
    throw new DepotError('no-arch', `the binaries of ${archless} depend on the arch`, {
      hint: 'add --arch or --board',
    });
  }
  const problems = missing
    .filter(({ path }) => typeOf(path) === 'pkg' || (typeOf(path) === 'src' && !sources.has(path)))
    .map((absent) => describeAbsent(selection, absent));
  const jobs = bins.map((bin) =>
    reader.archives.has(bin) && keeps(archiveAt(reader, bin)) ? { bin } : jobFor(selection, bin, identity),
  );
  return { jobs: await Promise.all(jobs), problems };
}
