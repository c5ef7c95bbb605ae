// `depot build` in a project: its sources, and what came of each.
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { type ArchivePath, counterpart, partsOf, typeOf } from '../archive/path.js';
import { isPattern } from '../archive/pattern.js';
import { DepotError, type Notice } from '../errors/error.js';
import { packageIn } from '../project/locked-names.js';
import type { Project } from '../project/project-file.js';
import { readSources } from '../project/sources/sources.js';
import type { Build, Builds } from '../recipe/build.js';
import { archesFor } from '../resolve/selection.js';
import type { Store } from '../store/store.js';
import { byPath } from '../text/order.js';
import { selectionDefaults } from './defaults.js';
import { namesFile } from './input.js';
import { type SelectionOptions, selectWords } from './selection.js';
import { openSources } from './sources.js';

interface BuildSourcesOptions extends SelectionOptions {
  /** In place of the project's builder. */
  readonly with?: string | undefined;
  readonly jobs?: number | undefined;
}

/** With a builder of their own, words that name no source are about the store's archives, as they are anywhere else. */
export function isAboutSources(project: Project, words: readonly string[], builder: string | undefined): boolean {
  if (words.length === 0 || builder === undefined) return true;
  const sources = readSources(project);
  const isName = (word: string): boolean => !namesFile(word) && !isPattern(word) && word.includes('/');
  return words.some(
    (word) => isName(word) && sources.has(packageIn(word)) && partsOf(word as ArchivePath).version === undefined,
  );
}

/** A failure stops no other build. */
export async function buildSources(
  store: Store,
  given: Project,
  words: readonly string[],
  asked: BuildSourcesOptions,
): Promise<Builds> {
  if (given.sources.length === 0) return { builds: [], problems: [] };
  const builder = asked.with?.includes('/') && existsSync(asked.with) ? resolve(asked.with) : asked.with;
  const project = { ...given, builder: builder ?? given.builder };
  const options = await selectionDefaults(words, asked);
  const { reader, made } = await openSources(store, project, [], undefined, options);
  if (!made) return { builds: [], problems: [] };
  const arches = archesFor(reader, { board: options.board, arches: options.arch });
  const all = [...made.sources.values()].map((source) => made.pathOf(source));
  if (words.length === 0 && arches.length === 0)
    throw new DepotError('no-arch', 'the binaries of the sources depend on the arch', {
      hint: 'add --arch or --board',
    });
  const paths =
    words.length === 0
      ? all.flatMap((path) => (typeOf(path) === 'src' ? arches.map((arch) => counterpart(path, 'bin', arch)) : path))
      : (await selectWords({ ...reader, make: undefined }, words, { ...options, debug: undefined, binary: true }))
          .archives;

  const problems = new Set<Notice>();
  const build = async (path: ArchivePath): Promise<Build[]> => {
    const [source, { arch }] = [made.sourceOf(path), partsOf(path)];
    try {
      await reader.make?.([path]);
      if (!source || arch === undefined) return [];
      const { bin, dbg, log } = await made.binaries(source, arch);
      return [{ path, status: log === undefined ? 'cached' : 'built', urn: bin.urn, dbg: dbg?.urn, log }];
    } catch (error) {
      if (!(error instanceof DepotError)) throw error;
      if (![...problems].some(({ message }) => message === error.message)) {
        problems.add(error);
        options.onProblem?.(error);
      }
      return arch === undefined ? [] : [{ path, status: 'failed' }];
    }
  };
  return { builds: (await Promise.all(paths.map(build))).flat().sort(byPath), problems: [...problems] };
}
