import { createReadStream, fstatSync, statSync } from 'node:fs';
import { startStep } from '@eris-depot/core/task';
import { type Content, encode, encodeFile, encodeFolder, FolderBlockStore, formatUrn } from '@eris-depot/eris/node';
import { defineCommand, UsageError } from '../command.js';

const BLOCK_SIZES = { '1k': 1024, '32k': 32768 } as const;

function parseSecret(text: string | undefined): Uint8Array | undefined {
  if (text === undefined) return undefined;
  if (/^[0-9a-f]{64}$/i.test(text)) return Buffer.from(text, 'hex');
  throw new UsageError('--secret takes 32 bytes as 64 hexadecimal digits', 'make one with "openssl rand -hex 32"');
}

function standardInput(): Content {
  const stats = fstatSync(0);
  if (stats.isDirectory()) throw new UsageError('standard input is a folder', 'name the folder in place of "-"');
  return stats.isFile() ? createReadStream('', { fd: 0, highWaterMark: 2 ** 20 }) : process.stdin;
}

export default defineCommand({
  operands: { input: { describe: 'a file, a folder (which becomes an ERIS-FS index), or - for standard input' } },
  options: {
    to: { type: 'string', describe: 'Write the blocks into this folder, a file for each' },
    'block-size': { type: 'string', choices: ['1k', '32k'], describe: 'By default 1k below 16 KiB, else 32k' },
    secret: { type: 'string', describe: 'The convergence secret, as 64 hexadecimal digits; by default zeros' },
    spec: {
      type: 'string',
      choices: ['1.0.0', '0.4.0', '0.3.0', '0.2.0'],
      default: '1.0.0',
      describe: 'The version of ERIS; the drafts give urn:erisx3 and urn:erisx2',
    },
  },
  examples: [
    ['depot eris encode system.iso --to blocks', 'Write the blocks of a file and print its URN'],
    ['depot eris encode depot/ada/raw/fonts/2', 'Print the URN that a folder has as an archive'],
  ],
  async run({ input, to, 'block-size': blockSize, secret, spec }, { output, task }): Promise<void> {
    const settings = { blockSize: blockSize && BLOCK_SIZES[blockSize], secret: parseSecret(secret), version: spec };
    const stats = input === '-' ? undefined : statSync(input);
    if (stats?.isDirectory() && spec !== '1.0.0')
      throw new UsageError('a folder can be encoded only with --spec 1.0.0');
    const sink = to === undefined ? undefined : new FolderBlockStore(to);
    const onBytes = startStep(task, 'encoding', 'bytes', stats?.isFile() ? stats.size : undefined);
    const options = { ...settings, signal: task.signal, onBytes };
    const { capability, size } = await (stats
      ? (stats.isDirectory() ? encodeFolder : encodeFile)(input, sink, options)
      : encode(standardInput(), sink, options).finally(() => process.stdin.destroy()));
    const urn = formatUrn(capability);
    output.result({ urn, size }, [urn]);
  },
});
