// From a user's words to the pkgs that are tested.
import { pathOf } from '../archive/lookup.js';
import { parseArchiveName, typeOf } from '../archive/path.js';
import { expandPatterns } from '../archive/pattern.js';
import { type ArchiveReader, candidatesOf } from '../archive/reader.js';
import { ignoreRecoverable } from '../errors/recoverable.js';
import { archOfBoard, type BoardChoice } from '../resolve/boards.js';
import { namesFile } from './input.js';

export interface ChosenTest {
  readonly pkg: string;
  /** False for what only a pattern has matched. */
  readonly isNamed: boolean;
}

/** The same for all spellings of a pkg. Nothing for a word that names none: testing it tells what is wrong. */
function identityOf(reader: ArchiveReader, word: string, { board, arch }: BoardChoice): string | undefined {
  if (namesFile(word)) return undefined;
  try {
    const name = parseArchiveName(word);
    return `${pathOf(reader, name)} ${archOfBoard(reader, { board, arch: name.arch ?? arch })}`;
  } catch (error) {
    return ignoreRecoverable(error);
  }
}

/** Each pkg once, where it is first meant. */
export function chooseTests(reader: ArchiveReader, words: readonly string[], choice: BoardChoice): ChosenTest[] {
  const pkgs = candidatesOf(reader).filter((path) => typeOf(path) === 'pkg');
  const chosen = new Map<string, ChosenTest>();
  for (const pkg of expandPatterns(pkgs, words, reader.origin)) {
    const identity = identityOf(reader, pkg, choice) ?? pkg;
    if (!chosen.get(identity)?.isNamed) chosen.set(identity, { pkg, isNamed: words.includes(pkg) });
  }
  return [...chosen.values()];
}
