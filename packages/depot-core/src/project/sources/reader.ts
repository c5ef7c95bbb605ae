// The names that count in a project with sources: those before all others, and each made when it is first needed.

import { relative } from 'node:path';
import type { Tree } from '@eris-depot/eris/node';
import { listedBy } from '../../archive/lists.js';
import { type ArchivePath, counterpart, packageOf, partsOf, typeOf } from '../../archive/path.js';
import { type Archive, type ArchiveReader, archiveReader, candidatesOf } from '../../archive/reader.js';
import { isFirstSight } from '../../task/memo.js';
import type { Task } from '../../task/task.js';
import type { SourceArchives } from './archives.js';
import { originalInDepot } from './diagnostics.js';
import type { Source, SourceProject, Sources } from './sources.js';

type Known = Pick<ArchiveReader, 'archives'>;

/** The sources that override a provider's archives, and the users whose other sources are the project's own. */
export function overridesIn(
  project: SourceProject,
  sources: Sources,
  lock: Known,
): { overrides: Set<Source>; own: Set<string> } {
  const locked = new Set([...lock.archives.keys()].map((path) => packageOf(partsOf(path))));
  const all = [...sources.values()];
  const own = new Set(all.filter(({ type, name }) => type === 'pkg' && !locked.has(name)).map(({ user }) => user));
  // The project's own pkg may be the only one that lists it, and then the provider's is not locked.
  const isProviders = ({ user }: Source): boolean =>
    !own.has(user) && project.providers.some((each) => each.user === user);
  return { overrides: new Set(all.filter((source) => locked.has(source.name) || isProviders(source))), own };
}

/** An archive that is not made yet. It has no URN, so it cannot be mistaken for an earlier build. */
const unmade = (path: ArchivePath): Archive => ({
  path,
  get urn(): string {
    throw new Error(`${path} is read before it is made`);
  },
});

export interface SourceView {
  readonly project: SourceProject;
  readonly made: SourceArchives;
  readonly lock: Known;
  /** The arches for which the sources are built. */
  readonly arches: readonly string[];
  /** Archives that are asked for by their version although nothing has them, as by a scenario. */
  readonly asked: readonly ArchivePath[];
}

export function withSources(others: ArchiveReader, view: SourceView, task: Task): ArchiveReader {
  const { project, made, arches } = view;
  const { overrides, own } = overridesIn(project, made.sources, view.lock);
  const withBinaries = (path: ArchivePath): ArchivePath[] =>
    ['src', 'bin', 'dbg'].includes(typeOf(path))
      ? [
          counterpart(path, 'src'),
          ...arches.flatMap((arch) => [counterpart(path, 'bin', arch), counterpart(path, 'dbg', arch)]),
        ]
      : [path];
  const local = [...made.sources.values()].flatMap((source) => withBinaries(made.pathOf(source)));
  // A release of the project's own archives that the store has stays what it is.
  const isReplaced = (path: ArchivePath): boolean => {
    const source = made.sourceOf(path);
    return source !== undefined && (overrides.has(source) || !own.has(source.user));
  };
  const replaced = [...[...others.archives.keys()].filter(isReplaced), ...view.asked];
  const ofSources = new Set([...local, ...replaced, ...replaced.flatMap(withBinaries)]);
  const archives = new Map([...others.archives, ...[...ofSources].map((path) => [path, unmade(path)] as const)]);
  const announced = new Set<Source>();

  const announce = (source: Source): void => {
    if (!isFirstSight(announced, source)) return;
    const message = `${source.name} is overridden by the project's folder ${relative(project.folder, source.folder) || '.'}`;
    task.onWarning?.({
      code: 'override',
      message,
      hint: 'to go back, remove its line from [sources] and run "depot install"',
    });
  };
  const makeOne = async (path: ArchivePath): Promise<void> => {
    const source = made.sourceOf(path) as Source;
    const { arch, version } = partsOf(path);
    if (overrides.has(source) || version !== partsOf(made.pathOf(source)).version) announce(source);
    if (arch === undefined) {
      archives.set(path, { ...(await made.archive(source, arches[0] ?? '')), path });
      return;
    }
    for (const { path: api } of made.dependencies(source)) {
      const patched = made.sourceOf(api);
      if (patched && overrides.has(patched)) announce(patched);
    }
    const built = await made.binaries(source, arch);
    for (const type of ['bin', 'dbg'] as const) {
      const [name, product] = [counterpart(path, type, arch), built[type]];
      if (product) archives.set(name, { ...product, path: name });
      else archives.delete(name);
    }
  };
  const make = async (paths: readonly ArchivePath[]): Promise<void> => {
    // Every build ends before a failure is passed on, so that none is left running.
    const results = await Promise.allSettled(paths.filter((path) => ofSources.has(path)).map(makeOne));
    for (const result of results) if (result.status === 'rejected') throw result.reason;
  };
  /** An override also stands in for a version that a pkg lists and nobody has. */
  const admitListedBy = async (pkg: ArchivePath): Promise<void> => {
    const listed = (await listedBy(others, pkg)).map(({ path }) => path).filter(isReplaced);
    for (const path of listed.flatMap(withBinaries))
      if (isFirstSight(ofSources, path)) archives.set(path, unmade(path));
  };
  const mayReplace = [...made.sources.values()].some((source) => isReplaced(made.pathOf(source)));
  const plain = archiveReader(others.origin, archives, others.blocks);
  return {
    ...plain,
    candidates: new Set([...candidatesOf(others).filter((path) => !made.sourceOf(path)), ...local]),
    async files(path: ArchivePath): Promise<Tree> {
      if (ofSources.has(path)) return make([path]).then(() => plain.files(path));
      if (mayReplace && typeOf(path) === 'pkg') await admitListedBy(path);
      return others.files(path);
    },
    knownNeeds(archive: Archive): readonly ArchivePath[] | undefined {
      const source = ofSources.has(archive.path) ? made.sourceOf(archive.path) : undefined;
      return source ? made.dependencies(source).map(({ path }) => path) : others.knownNeeds?.(archive);
    },
    make,
    sourcePath(path: ArchivePath): ArchivePath | undefined {
      const source = ofSources.has(path) ? made.sourceOf(path) : undefined;
      return source && made.pathOf(source);
    },
    sourceFile: (path) => originalInDepot(made.sources, path),
  };
}
