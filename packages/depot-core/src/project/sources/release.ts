// Gives a project's own sources their versions, and builds them from clean for publishing.

import { type DependencyGraph, dependencyGraph } from '../../archive/graph.js';
import { type ArchivePath, counterpart, faultOfElement, partsOf } from '../../archive/path.js';
import { type Archive, type ArchiveReader, archiveReader } from '../../archive/reader.js';
import { compareVersions } from '../../archive/version.js';
import { DepotError, type Detail, usageError } from '../../errors/error.js';
import { isMakeable } from '../../recipe/checkout.js';
import type { Released } from '../../remote/writer/publish/released.js';
import type { Selection } from '../../resolve/selection.js';
import type { Store } from '../../store/store.js';
import { isBuiltApi, SourceArchives, type SourceOptions } from './archives.js';
import { overridesIn, withSources } from './reader.js';
import { LOCAL, readSources, type Source, type SourceProject } from './sources.js';

export interface ReleaseOptions extends Omit<SourceOptions, 'versions'> {
  readonly version: string;
  readonly arches: readonly string[];
  /** Adds the dbg archives. */
  readonly debug?: boolean | undefined;
}

export function requireVersion(version: string): void {
  const fault =
    faultOfElement(version) ??
    (version === LOCAL ? 'it stands for a source that is not released' : undefined) ??
    (isMakeable(version) ? undefined : 'make cannot work with one of its characters');
  if (fault) throw usageError(`"${version}" cannot be a version: ${fault}`, 'name one such as 1.0 or 2026-04-30');
}

/** Others would get the provider's archive, or none, in place of the one that the release was made and tested with. */
async function refuseForeignSources(
  reader: ArchiveReader,
  made: SourceArchives,
  own: readonly Source[],
): Promise<void> {
  const roots = own.map((source) => ({ path: made.pathOf(source) }));
  const { needs } = await dependencyGraph(reader, roots, { source: true });
  const details = [...needs].flatMap(([path, needed]) =>
    needed.flatMap((other): Detail[] => {
      const source = made.sourceOf(other);
      return source && !own.includes(source) ? [[source.name, `needed by ${path.replace(`/${LOCAL}`, '')}`]] : [];
    }),
  );
  if (details.length === 0) return;
  throw new DepotError(
    'needs-override',
    `the release needs an override or another user's source, which it cannot sign`,
    {
      details,
      hint: `remove its line from [sources] and run "depot install", or make it an archive of ${own[0]?.user} and list that`,
    },
  );
}

/** It may be meant, as for a fix to an earlier release. */
function warnIfOlder(newest: Archive | undefined, { version, onWarning }: ReleaseOptions): void {
  if (!newest || compareVersions(version, partsOf(newest.path).version ?? '') >= 0) return;
  onWarning?.({
    code: 'older-release',
    message: `${newest.path} is published and counts as newer than ${version}, so users will keep it`,
    hint: 'if they are to get this release, give it a later version',
  });
}

function merged(reader: ArchiveReader, graphs: readonly DependencyGraph[]): Selection {
  const needs = new Map(graphs.flatMap((graph) => [...graph.needs]));
  const roots = [...new Set(graphs.flatMap((graph) => graph.roots))];
  return {
    reader,
    needs,
    roots,
    archives: [...needs.keys()].sort(),
    missing: graphs.flatMap(({ missing }) => missing),
  };
}

/**
 * All sources of the key's user with their binaries, and what they need of the locked archives. One keeps the newest
 * version that is published if it gives the same files under that version, binaries included.
 */
export async function selectRelease(
  store: Store,
  project: SourceProject,
  lock: ArchiveReader,
  released: Released,
  options: ReleaseOptions,
): Promise<Selection> {
  const { version, arches, debug } = options;
  const sources = readSources(project);
  const { overrides } = overridesIn(project, sources, lock);
  const own = [...sources.values()].filter((source) => source.user === released.user && !overrides.has(source));
  if (own.length === 0) {
    const users = [
      ...new Set([...sources.values()].filter((source) => !overrides.has(source)).map(({ user }) => user)),
    ];
    throw new DepotError(
      'nothing-to-sign',
      `the key is that of ${released.user}, who has no source of their own in the project`,
      {
        hint:
          users.length > 0
            ? `use the key of ${users.join(' or ')}`
            : "an override is never signed under its provider's name",
      },
    );
  }
  const unreleased = new SourceArchives(store, project, sources, lock, options);
  await refuseForeignSources(
    withSources(lock, { project, made: unreleased, lock, arches, asked: [] }, {}),
    unreleased,
    own,
  );

  const versions = new Map<string, string>();
  const archives = new Map(lock.archives);
  const makeAs = async (source: Source, its: string): Promise<Archive[]> => {
    const api = own.find((other) => isBuiltApi(other) && source.type === 'src' && other.folder === source.folder);
    for (const { name } of api ? [source, api] : [source]) versions.set(name, its);
    const made = new SourceArchives(store, project, sources, lock, { ...options, versions: new Map(versions) });
    const all = [await made.archive(source, arches[0] ?? '')];
    for (const arch of source.type === 'src' ? arches : []) {
      const { bin, dbg } = await made.binaries(source, arch);
      all.push(bin, ...(dbg && debug ? [dbg] : []));
    }
    return api ? [...all, await made.archive(api, arches[0] ?? '')] : all;
  };
  const ifUnchanged = async (source: Source): Promise<Archive[] | undefined> => {
    const newest = await released.newest(source.name);
    const its = newest && partsOf(newest.path).version;
    if (its === undefined || its === version) return undefined;
    // The files first, so that a changed source is not built under a version that it cannot keep.
    const trial = new SourceArchives(store, project, sources, lock, {
      ...options,
      versions: new Map([...versions, [source.name, its]]),
    });
    if ((await trial.archive(source, arches[0] ?? '')).urn !== newest?.urn) return undefined;
    const all = await makeAs(source, its);
    for (const { path, urn } of all) {
      if (((await released.find(path))?.urn ?? urn) === urn) continue;
      options.onNote?.(`${source.name} has not changed since ${its}, but building it gives another ${path}`);
      return undefined;
    }
    options.onNote?.(`${source.name} has not changed, and keeps the version ${its}`);
    return all;
  };
  const visited = new Set<Source>();
  const release = async (source: Source | undefined): Promise<void> => {
    if (!source || visited.has(source)) return;
    visited.add(source);
    // The api of a Goa project comes out of the build of its src.
    if (isBuiltApi(source)) return release(own.find(({ type, folder }) => type === 'src' && folder === source.folder));
    for (const { path } of unreleased.dependencies(source)) await release(unreleased.sourceOf(path));
    const unchanged = await ifUnchanged(source);
    if (!unchanged) warnIfOlder(await released.newest(source.name), options);
    for (const archive of unchanged ?? (await makeAs(source, version))) archives.set(archive.path, archive);
  };
  for (const source of own) await release(source);

  const reader = archiveReader(lock.origin, archives, store.blocks);
  const paths = own.map(({ name }) => `${name}/${versions.get(name)}` as ArchivePath);
  const ofType = (...types: string[]): ArchivePath[] => paths.filter((path) => types.includes(partsOf(path).type));
  const symbols = arches.flatMap((arch) => ofType('src').map((src) => counterpart(src, 'dbg', arch)));
  const binaries = [
    ...arches.flatMap((arch) => ofType('pkg', 'raw', 'src').map((path) => ({ path, arch }))),
    ...symbols.filter((path) => archives.has(path)).map((path) => ({ path })),
  ];
  return merged(reader, [
    await dependencyGraph(reader, binaries, { binary: true }),
    await dependencyGraph(
      reader,
      ofType('src', 'api').map((path) => ({ path })),
      { source: true },
    ),
  ]);
}
