// What people want to know of a pkg before they fetch it.
import { ARCHES, type ArchivePath, counterpart, typeOf } from '../archive/path.js';
import { type ArchiveReader, readText } from '../archive/reader.js';
import { childrenOf } from '../config/node.js';
import { ignoreRecoverable } from '../errors/recoverable.js';
import { serviceName } from '../genode/services.js';
import { ARCHIVES_AT_ONCE, mapConcurrently } from '../task/task.js';
import { readRuntime, requirementsOf } from './runtime.js';

export interface About {
  /** The first line of its README that has words. */
  readonly summary?: string | undefined;
  /** Service names, such as Gui. */
  readonly requires?: readonly string[] | undefined;
  readonly provides?: readonly string[] | undefined;
}

const SUMMARY_CHARACTERS = 200;

/** What cannot be read is left out: a pkg with a faulty runtime can still be found. */
export async function aboutPkg(reader: ArchiveReader, pkg: ArchivePath): Promise<About> {
  const readme = await readText(reader, pkg, 'README').catch(ignoreRecoverable);
  const runtime = (await readRuntime(reader, pkg).catch(ignoreRecoverable))?.node;
  const line = readme?.split('\n').find((text) => /[\p{L}\p{N}]/u.test(text));
  const provided = childrenOf(runtime, 'provides').flatMap(({ children }) => children);
  return {
    summary: line
      ?.replace(/[\s\p{Cc}]+/gu, ' ')
      .trim()
      .slice(0, SUMMARY_CHARACTERS),
    requires: [...new Set(requirementsOf(runtime).map(({ service }) => service))],
    provides: [...new Set(provided.map(({ type }) => serviceName(type)))],
  };
}

export interface Listed {
  readonly path: ArchivePath;
  readonly needs?: readonly ArchivePath[] | undefined;
}

export type Finder<T> = (path: ArchivePath) => Promise<T | undefined>;

/** An archive and all that it depends on. An archive that `find` does not know is listed without an entry. */
export async function reachedFrom<T extends Listed>(
  root: ArchivePath,
  find: Finder<T>,
): Promise<Map<ArchivePath, T | undefined>> {
  const reached = new Map<ArchivePath, T | undefined>();
  for (let level = [root]; level.length > 0; ) {
    const entries = await mapConcurrently(level, ARCHIVES_AT_ONCE, find);
    for (const [index, path] of level.entries()) reached.set(path, entries[index]);
    level = [...new Set(entries.flatMap((entry) => entry?.needs ?? []))].filter((path) => !reached.has(path));
  }
  return reached;
}

export interface Build<T> {
  readonly arch: string;
  /** The pkg, raw and bin archives that it takes to run. */
  readonly archives: readonly T[];
}

/** The arches for which there are binaries of every source that was reached and that `counts`. */
export async function buildsOf<T extends Listed>(
  reached: ReadonlyMap<ArchivePath, T | undefined>,
  find: Finder<T>,
  counts: (source: ArchivePath) => boolean,
): Promise<Build<T>[]> {
  const sources = [...reached.keys()].filter((path) => typeOf(path) === 'src' && counts(path));
  const others = [...reached.values()].flatMap((entry) =>
    entry && /^(pkg|raw)$/.test(typeOf(entry.path)) ? entry : [],
  );
  const builds: Build<T>[] = [];
  const [first] = sources;
  for (const arch of ARCHES) {
    if (first === undefined || !(await find(counterpart(first, 'bin', arch)))) continue;
    const binaries = await mapConcurrently(sources, ARCHIVES_AT_ONCE, (path) => find(counterpart(path, 'bin', arch)));
    if (binaries.every((entry) => entry !== undefined)) builds.push({ arch, archives: [...others, ...binaries] });
  }
  return builds;
}
