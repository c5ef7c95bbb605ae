import { closeSync, createReadStream, fstatSync, openSync, statSync } from 'node:fs';
import type { BlockSink } from '../blocks.js';
import { encode, encodeFrom } from '../encode.js';
import { ErisError } from '../errors.js';
import type { Encoded, EncodeOptions } from '../seal.js';
import { readFully } from './descriptors.js';
import { withThreads } from './threads.js';
import { takeTurns } from './turns.js';

/** Encodes what can be read from `path`, which may also be a pipe or a device. */
export async function encodeFile(path: string, sink?: BlockSink, options: EncodeOptions = {}): Promise<Encoded> {
  const stats = statSync(path);
  if (stats.isDirectory()) throw new ErisError('unsupported-file', `${path} is a folder, not a file`);
  if (!stats.isFile()) return encode(createReadStream(path), sink, withThreads(options));
  return encodeDescriptor(openSync(path, 'r'), sink, options);
}

/** Encodes an open regular file, and closes it. */
export function encodeDescriptor(
  descriptor: number,
  sink: BlockSink | undefined,
  options: EncodeOptions,
): Promise<Encoded> {
  const fill = async (buffer: Uint8Array): Promise<number> => {
    await takeTurns(options.signal);
    return readFully(descriptor, buffer);
  };
  const close = async (): Promise<void> => closeSync(descriptor);
  return encodeFrom({ sizeHint: fstatSync(descriptor).size, fill, close }, sink, withThreads(options));
}
