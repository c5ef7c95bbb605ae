// A lock file or an image stands for its closure, wherever a closure's URN is taken.
import { createReadStream, statSync } from 'node:fs';
import { canonicalUrn, readClosure, writeClosure } from '../archive/closure.js';
import { generatedOver } from '../archive/generated.js';
import { type ArchivePath, parseArchivePath } from '../archive/path.js';
import type { ArchiveReader } from '../archive/reader.js';
import { DepotError, refuseIfAny, usageError } from '../errors/error.js';
import { LIMITS } from '../errors/limits.js';
import { ignoreRecoverable } from '../errors/recoverable.js';
import type { FoundRecord } from '../image/read-record.js';
import type { Lock } from '../project/lock-file.js';
import type { Store } from '../store/store.js';
import { type Task, taskOf } from '../task/task.js';
import { decodeText } from '../text/decode.js';
import { projectOf, type SettingsOptions } from './defaults.js';
import { classifyFile, namesFile } from './input.js';

export interface ClosureFile {
  readonly file: string;
  readonly urn: string;
  readonly lock?: Lock | undefined;
  readonly image?: FoundRecord | undefined;
}

/** As a shell names `<(git show v1:depot.lock)` and standard input. A named pipe may have no writer, and block for ever. */
function isInheritedPipe(word: string): boolean {
  return (
    /^\/(dev\/stdin|(dev|proc\/self)\/fd\/\d+)$/.test(word) &&
    statSync(word, { throwIfNoEntry: false })?.isFile() === false
  );
}

async function readPipe(file: string): Promise<string> {
  // By its descriptor, since a socket, which some programs hand over as a pipe, cannot be opened by name.
  const fd = Number(/\d+$/.exec(file)?.[0] ?? 0);
  const chunks = await createReadStream('', { fd, autoClose: false, end: LIMITS.textFileBytes }).toArray();
  const text = decodeText(Buffer.concat(chunks), file);
  if (text.trim() !== '') return text;
  throw new DepotError('bad-lock-file', `the pipe ${file} gave nothing`, { hint: 'check the command that writes it' });
}

async function fromLockText(file: string, text: string): Promise<ClosureFile> {
  const lock = await (await import('../project/lock-file.js')).parseLock(text, file);
  return { file, urn: lock.urn, lock };
}

async function fromImage(file: string): Promise<ClosureFile> {
  const image = await (await import('../image/read-record.js')).readImageRecord(file);
  if (image) return { file, urn: canonicalUrn(image.closure), image };
  throw new DepotError('no-record', `${file} does not say which closure it was made of`, {
    hint: 'name an image that "depot image" has made, and that is whole',
  });
}

/** Nothing unless the word is a lock file or an image. A file that cannot be read is left to whoever reads it next. */
export async function closureFileOf(word: string): Promise<ClosureFile | undefined> {
  if (isInheritedPipe(word)) return fromLockText(word, await readPipe(word));
  const input = namesFile(word) ? await classifyFile(word).catch(ignoreRecoverable) : undefined;
  if (input?.kind === 'lock-file') return fromLockText(word, input.text);
  return input?.kind === 'image' ? fromImage(word) : undefined;
}

/** The lock file or image among the words of a selection, which then has to be the only one. */
export async function selectedClosureFile(words: readonly string[]): Promise<ClosureFile | undefined> {
  const word = words.find(namesFile);
  const found = word === undefined ? undefined : await closureFileOf(word);
  if (found && words.length > 1)
    throw usageError(`${word} stands for a closure, and has to be the only thing selected`);
  return found;
}

/** The URN for a word that is a lock file or an image. Any other word stays. */
export const asUrnIfClosureFile = async (word: string): Promise<string> => (await closureFileOf(word))?.urn ?? word;

/** Brings in those of a lock file's archives that the store lacks. Their URNs prove them, so any mirror will do. */
export async function fetchListed(
  store: Store,
  { urn, archives }: Lock,
  options: SettingsOptions & Task & { readonly offline?: boolean | undefined },
  isWanted: (path: ArchivePath) => boolean = () => true,
): Promise<number> {
  const wanted = [...archives.values()].filter(({ path }) => isWanted(path));
  const { fetchLocked } = await import('../project/fetch-locked.js');
  const settings = { ...taskOf(options), offline: options.offline, closure: urn };
  const project = await projectOf(options);
  const { moved, failures } = await fetchLocked(store, project, wanted, settings);
  const hint = `run this in the lock file's project, whose vendor/ and providers then count, or use "depot provider add"`;
  refuseIfAny(
    [...failures.values()].map((failure) =>
      project || failure.code !== 'unknown-provider' ? failure : { code: failure.code, message: failure.message, hint },
    ),
  );
  return moved;
}

/** A reader in which the file's URN can be looked up. A lock file lists its closure, so the store need not have that. */
export async function readerWith(stored: ArchiveReader, { file, urn, lock }: ClosureFile): Promise<ArchiveReader> {
  if (lock) {
    const blocks = generatedOver(stored.blocks);
    await writeClosure(lock.archives.values(), blocks);
    return { ...stored, blocks };
  }
  if (await readClosure(urn, stored.blocks).catch(ignoreRecoverable)) return stored;
  throw new DepotError('missing-block', `the closure of the image ${file} is not in the store`, {
    details: [['closure', urn]],
    hint: `make the image again from its lock file or, if the closure was published, run "depot fetch ${file} --from DIR|URL"`,
  });
}

/** The closure of all archives in an image: also those that were added to its own, with a reader that has it. */
export async function withAddedArchives(
  reader: ArchiveReader,
  { urn, image }: ClosureFile,
): Promise<{ reader: ArchiveReader; urn: string }> {
  const added = Object.entries(image?.added ?? {}).map(([path, its]) => ({
    path: parseArchivePath(path),
    urn: canonicalUrn(its),
  }));
  const blocks = generatedOver(reader.blocks);
  const { archives } = await readClosure(urn, reader.blocks);
  return { reader: { ...reader, blocks }, urn: await writeClosure([...added, ...archives.values()], blocks) };
}
