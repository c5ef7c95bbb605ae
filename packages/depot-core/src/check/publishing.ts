// The checks that apply to archives before they are published.

import { dependencyGraph } from '../archive/graph.js';
import { ARCHES, type ArchivePath, partsOf, typeOf } from '../archive/path.js';
import type { ArchiveReader } from '../archive/reader.js';
import type { Notice } from '../errors/error.js';
import { romsOfPkg } from '../resolve/pkg-roms.js';
import { RomFinder } from '../resolve/rom-lookup.js';
import type { Selection } from '../resolve/selection.js';
import { memoized } from '../task/memo.js';
import { startStep, type Task, taskOf } from '../task/task.js';
import { Checker } from './checker.js';
import { filesTooLong, pathTooLong } from './limits.js';
import { Findings, type Problem } from './problem.js';
import { isNamedAsConfig, isSmallRawFile, misreadBySculpt } from './saved-files.js';

/** Whether the selection has binaries for an arch of anything that a pkg lists. */
function builtFor({ needs }: Selection, arch: string): (path: ArchivePath) => boolean {
  const isBuilt: (path: ArchivePath) => boolean = memoized((path: ArchivePath) =>
    typeOf(path) === 'pkg'
      ? (needs.get(path) ?? []).some(isBuilt)
      : typeOf(path) === 'bin' && partsOf(path).arch === arch,
  );
  return isBuilt;
}

/**
 * The ROMs that a pkg lacks, when it is published without binaries. They are looked up for the first arch for which
 * the store has all that the pkg needs. If there is no such arch, none is reported.
 */
async function missingRomsOf(reader: ArchiveReader, pkg: ArchivePath): Promise<Notice[]> {
  for (const arch of ARCHES) {
    if ((await dependencyGraph(reader, [{ path: pkg, arch }], { binary: true })).missing.length > 0) continue;
    return [...(await romsOfPkg(reader, new RomFinder(reader, arch), pkg)).missing.values()];
  }
  return [];
}

/**
 * A raw archive may be published by itself, with configurations that some other pkg uses, so those are found by their
 * names. Its other files count if they are among the ROMs that the published runtimes list.
 */
async function misreadFiles(
  { contents }: Checker,
  reader: ArchiveReader,
  path: ArchivePath,
  listedRoms: ReadonlySet<string>,
): Promise<Notice[]> {
  if (typeOf(path) !== 'raw') return misreadBySculpt(reader, path);
  const files = [...(await new RomFinder(reader, '').allRoms(path))].filter(
    ([name, rom]) => isNamedAsConfig(name) || (listedRoms.has(name) && isSmallRawFile(rom)),
  );
  const notices = await Promise.all(
    files.map(([name, rom]) => contents.misreading({ ...rom, name }, isNamedAsConfig(name))),
  );
  return notices.filter((notice) => notice !== undefined);
}

/** Checks each pkg of a selection, for each arch for which the selection has binaries of it. */
export async function checkForPublishing(selection: Selection, task: Task = {}): Promise<Problem[]> {
  const { reader, archives } = selection;
  const findings = new Findings();
  const checker = new Checker(reader, findings, taskOf(task));
  const pkgs = archives.filter((path) => typeOf(path) === 'pkg');
  const arches = [...new Set(archives.flatMap((path) => (typeOf(path) === 'bin' && partsOf(path).arch) || []))].map(
    (arch) => ({ arch, finder: new RomFinder(reader, arch, checker.task), isBuilt: builtFor(selection, arch) }),
  );
  const listedRoms = new Set<string>();
  const checkPkg = async (pkg: ArchivePath): Promise<void> => {
    for (const notice of await filesTooLong(reader, pkg)) findings.add('warning', notice);
    const runtime = await checker.readRuntime(reader, pkg);
    if (!runtime) return;
    for (const { name } of runtime.roms) listedRoms.add(name);
    const built = arches.filter(({ isBuilt }) => isBuilt(pkg));
    if (built.length === 0) for (const notice of await missingRomsOf(reader, pkg)) findings.add('error', notice);
    for (const { arch, finder } of built) {
      const { roms, missing } = await romsOfPkg(reader, finder, pkg);
      for (const notice of missing.values()) findings.add('error', notice);
      await checker.pkg({ pkg, runtime, roms, missing: missing.keys() }, arch, finder);
    }
  };

  for (const notice of archives.flatMap((path) => pathTooLong(path) ?? [])) findings.add('warning', notice);
  const advance = startStep(task, 'checking', 'packages', pkgs.length);
  for (const pkg of pkgs) {
    await checkPkg(pkg).catch(findings.addRefusal);
    advance();
  }
  for (const path of archives) {
    for (const notice of await misreadFiles(checker, reader, path, listedRoms)) findings.add('warning', notice);
  }
  return checker.problems();
}
