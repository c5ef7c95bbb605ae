// The selection of the commands that take a release: a project, a lock file or an image, with or without its sources.
import { type ArchivePath, typeOf } from '../archive/path.js';
import type { Selection } from '../resolve/selection.js';
import type { Store } from '../store/store.js';
import { type ClosureFile, fetchListed, readerWith, selectedClosureFile, withAddedArchives } from './closure-file.js';
import { projectOf } from './defaults.js';
import { refuseTogether } from './options.js';
import { type Settled, settleSelection } from './project.js';
import { type SelectionOptions, selectWords } from './selection.js';

export interface SettledRelease<T> extends Pick<Settled<T>, 'options' | 'defaultPlace'> {
  /** Set if the user named a lock file or an image. */
  readonly closureFile: ClosureFile | undefined;
  /**
   * Without `needsContent`, sources that the lock file lists are not fetched, and the project's own are not built.
   * With `isWhole`, as with --source, an image stands for its closure and the archives that were added to that.
   */
  select(store: Store, needsContent?: boolean, isWhole?: boolean): Promise<Selection>;
}

/** A caller that has `found` the closure's file already passes it on, since a pipe can be read only once. */
export async function settleRelease<T extends SelectionOptions>(
  given: readonly string[],
  asked: T,
  found?: ClosureFile,
): Promise<SettledRelease<T>> {
  const closureFile = found ?? (await selectedClosureFile(given));
  refuseTogether(asked as SelectionOptions, 'binary', 'source');
  refuseTogether(asked as SelectionOptions, 'source', 'debug');
  // A release has binaries only, and its sources are those behind them. So the binaries are selected first.
  const isBehindBinaries = asked.source && (closureFile !== undefined || given.length === 0);
  const settled = await settleSelection(
    closureFile ? [closureFile.urn] : given,
    isBehindBinaries ? { ...asked, source: undefined } : asked,
  );
  const { options, defaultPlace } = settled;
  const select = async (store: Store, needsContent = true, isWhole = false): Promise<Selection> => {
    // The graph is in the list files, and a bin or raw archive has none.
    const isRead = (path: ArchivePath): boolean =>
      (needsContent && !(asked.source && typeOf(path) === 'bin')) || ['pkg', 'src'].includes(typeOf(path));
    if (closureFile?.lock) await fetchListed(store, closureFile.lock, options, isRead);
    const namesOf = needsContent || asked.source ? settled.readerOf : settled.namesOf;
    const named = await (closureFile ? readerWith(store.reader(), closureFile) : namesOf(store));
    const whole =
      closureFile?.image?.added && (isWhole || asked.source) ? await withAddedArchives(named, closureFile) : undefined;
    const [reader, words] = whole ? [whole.reader, [whole.urn]] : [named, settled.words];
    const project = asked.source ? await projectOf(options) : undefined;
    if (!isBehindBinaries && !project) return selectWords(reader, words, options);
    const { selectBehindBinaries, selectWithLockedSources } = await import('./locked-sources.js');
    const request = { store, reader, project, lock: closureFile?.lock, needsContent };
    return (isBehindBinaries ? selectBehindBinaries : selectWithLockedSources)(request, words, options);
  };
  return { options, defaultPlace, closureFile, select };
}

/** The binaries of a lock file or an image, with a reader that has their sources too. Nothing for other words. */
export async function selectToRebuild(
  store: Store,
  words: readonly string[],
  options: SelectionOptions,
): Promise<Selection | undefined> {
  const closureFile = await selectedClosureFile(words);
  if (!closureFile) return undefined;
  const select = async (source: boolean): Promise<Selection> =>
    (await settleRelease(words, { ...options, source, debug: undefined }, closureFile)).select(store);
  const [binaries, { reader }] = [await select(false), await select(true)];
  return { ...binaries, reader };
}
