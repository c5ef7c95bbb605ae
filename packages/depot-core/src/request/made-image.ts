// What the store remembers of an image that was made: its closure, and how it was made.
import { realpathSync } from 'node:fs';
import { dirname } from 'node:path';
import { readClosure } from '../archive/closure.js';
import { type ArchivePath, typeOf } from '../archive/path.js';
import { licenceOf } from '../archive/provenance.js';
import { readerOfOne } from '../archive/reader.js';
import { ignoreRecoverable } from '../errors/recoverable.js';
import { buildImage } from '../image/build.js';
import type { ImageOptions } from '../image/format.js';
import type { ImageFormat } from '../image/kinds.js';
import { releaseOf, versionOf, warnOfOtherMaking } from '../image/making.js';
import { earlierRecord } from '../image/read-record.js';
import type { Project } from '../project/project-file.js';
import { archivesOfSystem, type Making, type System } from '../resolve/rom-map.js';
import { noteClosure } from '../store/keep.js';
import { keepArchivesBeside, keepBesideProject } from '../store/projects.js';
import { exchangeMaking, recordProvenance } from '../store/provenance.js';
import type { Store } from '../store/store.js';
import type { ClosureFile } from './closure-file.js';
import type { SourceReader } from './sources.js';

export interface ImageRequest {
  readonly format: ImageFormat;
  readonly path: string;
  /** Set if the target was an earlier image, or a lock file. */
  readonly closureFile: ClosureFile | undefined;
  readonly project: Project | undefined;
  /** What the system was resolved from. */
  readonly reader: SourceReader;
}

/** The checkout and the compilers with which a system's own binaries were built. It also notes their licences and ports. */
async function makingOfSources(
  store: Store,
  system: System,
  reader: SourceReader,
  { genode }: ImageOptions,
): Promise<Making | undefined> {
  const { own } = reader;
  if (!own) return undefined;
  const built = [...(await archivesOfSystem(system)).archives.values()].flatMap((archive) => {
    const source = typeOf(archive.path) === 'bin' ? own.sourceOf(archive.path) : undefined;
    return source ? { archive, source } : [];
  });
  if (built.length === 0) return undefined;
  for (const { archive, source } of built) {
    const src = await own.archive(source, system.map.arch);
    const licence = await licenceOf(readerOfOne(src, store.blocks), src.path);
    recordProvenance(store, [{ ...archive, licence, ports: await own.ports(source) }]);
  }
  const compilers = new Set(built.flatMap(({ source }) => own.compilerOf(source, system.map.arch) ?? []));
  const compiler = [...new Set([...compilers].map((path) => versionOf(path)))].sort().join('; ');
  return { ...(genode && { genode: await releaseOf(genode) }), ...(compiler && { compiler }) };
}

/** Nothing if the closure has all archives that gave a ROM. */
async function addedArchives(system: System, reader: SourceReader): Promise<Record<string, string> | undefined> {
  const { archives } = await archivesOfSystem(system);
  const origins = Object.values(system.map.roms).map(({ path = '' }) => dirname(path) as ArchivePath);
  const added = [...new Set(origins)]
    .sort()
    .flatMap((path) => (archives.has(path) ? [] : (reader.archives.get(path) ?? [])));
  const all = { ...Object.fromEntries(added.map(({ path, urn }) => [path, urn])), ...system.added };
  return Object.keys(all).length > 0 && archives.size > 0 ? all : undefined;
}

/** The system with what its record says beside the closure: the added archives, and how its sources were built. */
export async function withOrigins<S extends System>(
  store: Store,
  system: S,
  reader: SourceReader,
  options: ImageOptions,
): Promise<S> {
  const made = await makingOfSources(store, system, reader, options);
  return { ...system, added: await addedArchives(system, reader), made };
}

/** Lets the URN of a system's closure be looked up in the store. False if the system has no archives. */
async function noteClosureOf(store: Store, system: System, options: ImageOptions): Promise<boolean> {
  if (await readClosure(system.closure, store.blocks).catch(ignoreRecoverable)) return true;
  const { archives } = await archivesOfSystem(system);
  if (archives.size > 0) await noteClosure(store, [...archives.values()], options);
  return archives.size > 0;
}

/** Lets the archives of a record be looked up: until the next collection or, in a project, the next image or update. */
export async function keepArchivesOf(
  store: Store,
  system: System,
  { project, as }: { readonly project: Project | undefined; readonly as: 'image' | 'update' },
  options: ImageOptions,
): Promise<void> {
  if (!(await noteClosureOf(store, system, options)) || !project) return;
  await keepBesideProject(store, realpathSync(project.folder), as, system.closure, options);
  const added = Object.entries(system.added ?? {}).map(([path, urn]) => ({ path: path as ArchivePath, urn }));
  await keepArchivesBeside(store, project.folder, 'added', added, options);
}

export async function makeImage(
  store: Store,
  system: System,
  request: ImageRequest,
  options: ImageOptions,
): Promise<void> {
  const { format, path, closureFile, project, reader } = request;
  const replaced = await earlierRecord(path);
  const whole = await withOrigins(store, system, reader, options);
  const made = await buildImage(whole, format, path, options);
  if (made) {
    const earlier = new Map([
      [closureFile?.file ?? '', closureFile?.image?.made],
      [`the earlier ${path}`, replaced?.made],
      ['the last image of these archives', exchangeMaking(store, system.closure, made)],
    ]);
    warnOfOtherMaking(earlier, made, options);
  }
  await keepArchivesOf(store, whole, { project, as: 'image' }, options);
}
