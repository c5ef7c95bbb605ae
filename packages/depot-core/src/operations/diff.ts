import { type Change, changedArchives, changesBetween } from '../archive/difference.js';
import { presentPathOf } from '../archive/lookup.js';
import { type ArchivePath, parseArchiveName } from '../archive/path.js';
import type { ArchiveReader } from '../archive/reader.js';
import { usageError } from '../errors/error.js';
import { type ImageRecord, looseRoms } from '../image/record.js';
import type { Lock } from '../project/lock-file.js';
import { closureFileOf, fetchListed, readerWith } from '../request/closure-file.js';
import type { SettingsOptions } from '../request/defaults.js';
import { classifyFile, namesFile } from '../request/input.js';
import { type StoreRef, withStore } from '../request/store.js';
import { lookUp } from '../resolve/selection.js';
import { type Task, taskOf } from '../task/task.js';

export interface DiffArchivesOptions extends SettingsOptions, Task {
  /** Also returns the changed lines of the text files. */
  readonly text?: boolean | undefined;
}

export interface Differences {
  readonly changes: Change[];
  /** With `text`: a unified diff. */
  readonly text?: string | undefined;
}

interface Opened {
  readonly reader: ArchiveReader;
  /** Absent for a closure. */
  readonly path?: ArchivePath | undefined;
  readonly lock?: Lock | undefined;
  readonly image?: ImageRecord | undefined;
}

async function open(stored: ArchiveReader, word: string, task: Task): Promise<Opened> {
  const file = await closureFileOf(word);
  if (!file && namesFile(word)) {
    await classifyFile(word);
    throw usageError(
      `${word} is neither a lock file nor an image`,
      `"depot lock ${word}" gives the closure of a scenario`,
    );
  }
  const known = file ? await readerWith(stored, file) : stored;
  const { reader, urn, wanted } = await lookUp(known, [file?.urn ?? word], taskOf(task));
  return urn || !wanted[0]
    ? { reader, lock: file?.lock, image: file?.image }
    : { reader, path: presentPathOf(reader, parseArchiveName(wanted[0].path)) };
}

/** Two images can differ where their closures do not, and must then not pass for the same. */
async function noteOtherDifferences(before: Opened, after: Opened, task: Task): Promise<void> {
  if (!before.image || !after.image) return;
  const [was, is] = [await looseRoms(before.reader, before.image), await looseRoms(after.reader, after.image)];
  const labels = [...new Set([...was.keys(), ...is.keys()])].filter((label) => was.get(label) !== is.get(label));
  if (labels.length > 0)
    task.onNote?.(`the images also differ in ROMs that no archive has: ${labels.sort().join(', ')}`);
  for (const [name, then] of Object.entries(before.image.made ?? {})) {
    const now = after.image.made?.[name] ?? then;
    if (now !== then) task.onNote?.(`the images were made with another ${name}: ${then}, and ${now}`);
  }
}

/** The archives that a change of a closure is between. */
function sidesOf({ change, path, from = path }: Change): (ArchivePath | undefined)[] {
  return [change === 'added' ? undefined : from, change === 'removed' ? undefined : path] as (
    | ArchivePath
    | undefined
  )[];
}

/**
 * Lists the files that differ between two archives, or the archives that differ between two closures. A lock file or an
 * image stands for its closure.
 * @example
 * const { changes } = await diffArchives('store', 'ada/pkg/greeter/1', 'ada/pkg/greeting/1');
 */
export function diffArchives(
  store: StoreRef,
  older: string,
  newer: string,
  options: DiffArchivesOptions = {},
): Promise<Differences> {
  return withStore(store, options, async (opened) => {
    const stored = opened.reader();
    const [before, after] = [await open(stored, older, options), await open(stored, newer, options)];
    if (!before.path !== !after.path)
      throw usageError(
        'an archive cannot be compared with a closure',
        '"depot lock ARCHIVE" gives an archive\'s closure',
      );
    const changes =
      before.path && after.path
        ? await changesBetween(stored, before.path, after.path)
        : changedArchives(before.reader, after.reader);
    await noteOtherDifferences(before, after, options);
    if (!options.text) return { changes };

    const { changedLines } = await import('../archive/text-difference.js');
    const pairs = before.path ? [[before.path, after.path]] : changes.map(sidesOf);
    for (const [side, { lock }] of [before, after].entries()) {
      const changed = new Set(pairs.map((pair) => pair[side]));
      if (lock) await fetchListed(opened, lock, options, (path) => changed.has(path));
    }
    const parts: string[][] = [];
    for (const [was, is] of pairs) parts.push(await changedLines({ ...before, path: was }, { ...after, path: is }));
    return {
      changes,
      text: parts
        .flat()
        .map((line) => `${line}\n`)
        .join(''),
    };
  });
}
