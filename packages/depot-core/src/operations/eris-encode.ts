import { createReadStream, fstatSync, statSync } from 'node:fs';
import { type Content, encode, encodeFile, encodeFolder, FolderBlockStore, formatUrn } from '@eris-depot/eris/node';
import { usageError } from '../errors/error.js';
import { requireChoice } from '../request/options.js';
import { startStep, type Task } from '../task/task.js';

const BLOCK_SIZES = { '1k': 1024, '32k': 32768 } as const;

export interface EncodeContentOptions extends Task {
  /** Writes the blocks into this folder, a file for each. Without it only the URN is computed. */
  readonly to?: string | undefined;
  /** By default 1k below 16 KiB, else 32k. */
  readonly blockSize?: '1k' | '32k' | undefined;
  /** The convergence secret, as 64 hexadecimal digits. By default zeros. */
  readonly secret?: string | undefined;
  /** The version of ERIS. By default 1.0.0. */
  readonly spec?: '1.0.0' | '0.4.0' | '0.3.0' | '0.2.0' | undefined;
}

function parseSecret(text: string | undefined): Uint8Array | undefined {
  if (text === undefined) return undefined;
  if (/^[0-9a-f]{64}$/i.test(text)) return Buffer.from(text, 'hex');
  throw usageError('--secret takes 32 bytes as 64 hexadecimal digits', 'make one with "openssl rand -hex 32"');
}

function standardInput(): Content {
  const stats = fstatSync(0);
  if (stats.isDirectory()) throw usageError('standard input is a folder', 'name the folder in place of "-"');
  return stats.isFile() ? createReadStream('', { fd: 0, highWaterMark: 2 ** 20 }) : process.stdin;
}

/**
 * Gives the URN of a file, of a folder as an ERIS-FS index, or of standard input for `-`. It needs no store.
 * @example
 * const { urn, size } = await encodeContent('depot/ada/pkg/greeter/1');
 */
export async function encodeContent(
  input: string,
  options: EncodeContentOptions = {},
): Promise<{ urn: string; size: number }> {
  const { to, blockSize, secret, spec = '1.0.0', signal } = options;
  requireChoice('blockSize', blockSize, Object.keys(BLOCK_SIZES));
  const encoding = { blockSize: blockSize && BLOCK_SIZES[blockSize], secret: parseSecret(secret), version: spec };
  const stats = input === '-' ? undefined : statSync(input);
  if (stats?.isDirectory() && spec !== '1.0.0') throw usageError('a folder can be encoded only with --spec 1.0.0');
  const sink = to === undefined ? undefined : new FolderBlockStore(to);
  const onBytes = startStep(options, 'encoding', 'bytes', stats?.isFile() ? stats.size : undefined);
  const settings = { ...encoding, signal, onBytes };
  const { capability, size } = await (stats
    ? (stats.isDirectory() ? encodeFolder : encodeFile)(input, sink, settings)
    : encode(standardInput(), sink, settings).finally(() => process.stdin.destroy()));
  return { urn: formatUrn(capability), size };
}
