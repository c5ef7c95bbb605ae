// A `Mirror` is any place from which the files of a published depot can be read, and a `Storage` can also be written.
// locations.ts opens one: a folder, a web server or an S3 bucket. `Downloads` gets a file from the first of several
// mirrors that has it right. Every request goes through http.ts. A failed transfer is a `TransferError`.
import { DepotError } from '../../errors/error.js';

export interface ReadOptions {
  /** A longer file is refused before more than this is read. */
  readonly maxBytes: number;
  readonly signal?: AbortSignal | undefined;
  /** The start of the file, from an earlier attempt. */
  readonly prefix?: Uint8Array | undefined;
  /** Hears of each chunk as it arrives, with its place in the file. If it gives a promise, the download waits for it. */
  readonly onChunk?: ((chunk: Uint8Array, offset: number) => unknown) | undefined;
  /** Hears how many bytes have crossed the network, where a Content-Encoding makes those fewer than the file's. */
  readonly onEncoded?: ((count: number) => void) | undefined;
  /** Fails in place of waiting for a busy server, since another mirror can be asked. */
  readonly impatient?: boolean | undefined;
  /** Asks caches on the way not to answer from an old copy. */
  readonly fresh?: boolean | undefined;
}

export interface Mirror {
  /** A folder or a URL, without any password. */
  readonly location: string;
  /** A whole file, or nothing if the mirror does not have it. The bytes are not to be trusted. */
  read(name: string, options: ReadOptions): Promise<Uint8Array | undefined>;
  /** The length of a file, if the mirror has it and tells that. */
  sizeOf?(name: string): Promise<number | undefined>;
  /** The files and folders right in a folder. A web server has no such call, but may have a page that lists them. */
  namesIn?(folder: string): Promise<string[]>;
}

export interface ListedFile {
  /** Its path in the mirror. */
  readonly name: string;
  readonly size: number;
  readonly modified: Date;
}

/** A folder or a bucket: the places whose files can also be listed and written. Each file appears whole or not at all. */
export interface Storage extends Mirror {
  /** Where clients would find it if nobody says otherwise. */
  readonly url: string;
  sizeOf(name: string): Promise<number | undefined>;
  write(name: string, bytes: Uint8Array): Promise<void>;
  /** All files below a folder, which ends in a slash or is empty. Hidden files and folders in it are left out. */
  list(folder: string): Promise<ListedFile[]>;
  /** The names of the files and folders right in such a folder. */
  namesIn(folder: string): Promise<string[]>;
  /** The temporary files of writers, where there are such. To the holder of the lock they are those of killed ones. */
  leftovers?(): Promise<ListedFile[]>;
  /** Finds out how `update` can keep from overwriting another's change, by writing the existing file `name` again. */
  probe?(name: string): Promise<void>;
  /** A file that is absent is no failure. */
  remove(names: readonly string[]): Promise<void>;
  /** Writes the blocks that are absent or damaged, and counts those that were absent or had another size. */
  writeBlocks(
    references: readonly Uint8Array[],
    blocks: readonly Uint8Array[],
  ): Promise<{ files: number; bytes: number }>;
  /** Makes the blocks that are written survive a power cut, as every other file does at once. */
  syncBlocks(): Promise<void>;
  /**
   * Replaces a small file by what `change` makes of it, unless that is nothing. No other publisher's change is
   * lost, for which `change` may be called again.
   */
  update(name: string, change: (old: Uint8Array | undefined) => Promise<Uint8Array | undefined>): Promise<void>;
}

/** `unreachable` and `stalled` speak of the mirror as a whole, the others of one answer. */
export type FaultKind = 'unreachable' | 'stalled' | 'interrupted' | 'refused' | 'too-long';

/** A failure to move bytes, as opposed to bytes that fail verification. */
export class TransferError extends DepotError {
  readonly kind: FaultKind;

  constructor(kind: FaultKind, message: string, cause?: unknown) {
    super('transfer-failed', message, { cause });
    this.kind = kind;
  }
}

export const tooLong = (maxBytes: number): TransferError =>
  new TransferError('too-long', `it is longer than the ${maxBytes} bytes that it may have`);

export const isTooLong = (fault: unknown): fault is TransferError =>
  fault instanceof TransferError && fault.kind === 'too-long';

export const amountOf = (blocks: readonly Uint8Array[]): { files: number; bytes: number } => ({
  files: blocks.length,
  bytes: blocks.reduce((sum, { length }) => sum + length, 0),
});

/** A file's name as the path of a URL. */
export const urlPath = (name: string): string => name.split('/').map(encodeURIComponent).join('/');

/** Nothing if the file is absent, empty or longer. */
export async function readUpTo(mirror: Storage, name: string, maxBytes: number): Promise<Uint8Array | undefined> {
  const size = await mirror.sizeOf(name);
  return size && size <= maxBytes ? mirror.read(name, { maxBytes }) : undefined;
}

/** Leaves a file alone if it is right, so that whatever copies the mirror onwards has nothing to do. */
export async function writeIfOther(mirror: Storage, name: string, bytes: Uint8Array): Promise<void> {
  const old = await readUpTo(mirror, name, bytes.length);
  if (!old || Buffer.compare(old, bytes) !== 0) await mirror.write(name, bytes);
}
