import { dependantsOf } from '../archive/dependants.js';
import { describeMissing } from '../archive/graph.js';
import { presentPathOf, typedName } from '../archive/lookup.js';
import type { ArchivePath } from '../archive/path.js';
import { expandPatterns } from '../archive/pattern.js';
import { type ArchiveReader, candidatesOf } from '../archive/reader.js';
import { usageError } from '../errors/error.js';
import { refuseOptions, refuseTogether, requireChoice } from '../request/options.js';
import { settleNames } from '../request/project.js';
import { type SettledRelease, settleRelease } from '../request/release.js';
import { checkBoardOptions, SCENARIO_OPTIONS } from '../request/scenario.js';
import type { SelectionOptions } from '../request/selection.js';
import { type StoreRef, withStore } from '../request/store.js';
import { archesFor, type Selection } from '../resolve/selection.js';
import type { Store } from '../store/store.js';

export interface ListDependenciesOptions extends SelectionOptions {
  /** Lists what needs the archives: all that a change to them makes stale. */
  readonly reverse?: boolean | undefined;
  /** Also returns who needs what. */
  readonly graph?: boolean | undefined;
  /** Also returns a bill of materials in this format. An archive that is absent is then an error. */
  readonly bill?: 'cyclonedx' | 'spdx' | undefined;
  /** For a bill: a Genode checkout, whose recipes tell the ports that nothing else does. By default `$GENODE_DIR`. */
  readonly genode?: string | undefined;
}

export interface ArchiveGraph {
  readonly roots: readonly ArchivePath[];
  /** What each present archive needs directly or, in reverse, what needs it. */
  readonly needs: Readonly<Record<string, readonly ArchivePath[]>>;
}

export interface Dependencies {
  /** Those that are present, sorted. */
  readonly archives: readonly ArchivePath[];
  readonly missing: readonly { readonly path: ArchivePath; readonly neededBy: ArchivePath | null }[];
  readonly graph?: ArchiveGraph | undefined;
  /** The JSON document of CycloneDX 1.6 or SPDX 2.3. */
  readonly bill?: object | undefined;
}

/** The graph backwards: `needs` leads from an archive to those that need it. */
async function selectDependants(
  reader: ArchiveReader,
  words: readonly string[],
  options: ListDependenciesOptions,
): Promise<Selection> {
  refuseTogether(options, 'reverse', 'board');
  checkBoardOptions(options);
  refuseOptions(options, ['binary', 'source', 'debug', ...SCENARIO_OPTIONS], '--reverse');
  const arches = options.arch && archesFor(reader, { arches: options.arch });
  const roots = expandPatterns(candidatesOf(reader), words, reader.origin).map((word) =>
    presentPathOf(reader, typedName(reader, word), options),
  );
  const needs = await dependantsOf(reader, roots, arches, options);
  return { reader, roots, needs, archives: [...needs.keys()].filter((path) => !roots.includes(path)), missing: [] };
}

async function settleReverse(
  words: readonly string[],
  given: ListDependenciesOptions,
): Promise<SettledRelease<ListDependenciesOptions>> {
  const { options, defaultPlace, namesOf } = await settleNames(words, given);
  const select = async (store: Store): Promise<Selection> => selectDependants(await namesOf(store), words, options);
  return { options, defaultPlace, closureFile: undefined, select };
}

/**
 * Lists all that archives depend on. An archive that is absent is listed in `missing`; it is not thrown.
 * @example
 * const { archives, missing } = await listDependencies('store', ['ada/pkg/greeter'], { arch: ['x86_64'] });
 */
export async function listDependencies(
  store: StoreRef,
  selection: readonly string[],
  given: ListDependenciesOptions = {},
): Promise<Dependencies> {
  if (given.reverse && selection.length === 0) throw usageError('--reverse needs SELECTION');
  requireChoice('format', given.bill, ['cyclonedx', 'spdx']);
  if (given.reverse && given.bill) throw usageError('a bill of materials cannot be made with --reverse');
  if (given.genode !== undefined && !given.bill) throw usageError('--genode needs --format cyclonedx or spdx');
  const { options, closureFile, select } = await (given.reverse
    ? settleReverse(selection, given)
    : settleRelease(selection, given));
  return withStore(store, options, async (opened) => {
    const isBill = options.bill !== undefined;
    const selected = await select(opened, isBill, isBill);
    const { reader, archives, missing, roots, needs } = selected;
    const bill =
      options.bill &&
      (await (await import('../request/bill.js')).billDocument(opened, selected, options.bill, closureFile, options));
    for (const absent of missing) options.onProblem?.(describeMissing(reader, absent));
    return {
      archives,
      missing: missing.map(({ path, neededBy }) => ({ path, neededBy: neededBy ?? null })),
      graph: options.graph ? { roots, needs: Object.fromEntries(needs) } : undefined,
      bill,
    };
  });
}
