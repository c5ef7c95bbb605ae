import { chmodSync, createWriteStream, realpathSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { fileURLToPath } from 'node:url';
import { sizeOfFiles } from '@eris-depot/core/archive/reader';
import { DepotError } from '@eris-depot/core/errors';
import { buildInPlaceOf, requireRoom } from '@eris-depot/core/files';
import { startStep, type Task } from '@eris-depot/core/task';
import {
  type BlockSource,
  type Capability,
  contentSize,
  decode,
  decodeFolder,
  decodeToFile,
  FolderBlockStore,
  HttpBlockSource,
  INDEX_LIMITS,
  parseUrn,
  readTree,
} from '@eris-depot/eris/node';
import { defineCommand, UsageError } from '../command.js';
import { bytesOf } from '../options/numbers.js';

interface Request {
  readonly capability: Capability;
  readonly source: BlockSource;
  readonly size: number;
  readonly task: Task;
}

function openSource(from: string): BlockSource {
  if (/^https?:\/\//i.test(from)) return new HttpBlockSource(from);
  const folder = from.startsWith('file:///') ? fileURLToPath(from) : from;
  const isFolder = (path: string): boolean => statSync(path, { throwIfNoEntry: false })?.isDirectory() ?? false;
  if (!isFolder(folder)) {
    throw new DepotError('no-such-folder', `${from} is neither a folder nor an HTTP or HTTPS URL`, {
      hint: 'give --from a folder of blocks, or a published depot',
    });
  }
  const published = join(folder, 'blocks');
  return new FolderBlockStore(isFolder(published) ? published : folder);
}

async function treeSize(capability: Capability, source: BlockSource, { signal }: Task): Promise<number> {
  return sizeOfFiles(await readTree(capability, source, { signal }));
}

async function writeFile(path: string, { capability, source, size, task }: Request): Promise<void> {
  const options = { size, signal: task.signal };
  const existing = statSync(path, { throwIfNoEntry: false });
  if (existing?.isDirectory()) {
    throw new DepotError('target-exists', `${path} is a folder`, {
      hint: 'name a file, or add --extract if the URN is that of a folder',
    });
  }
  // A device or a pipe is written to, never replaced.
  if (existing && !existing.isFile()) return pipeline(decode(capability, source, options), createWriteStream(path));
  requireRoom(path, size);
  const onBytes = startStep(task, 'decoding', 'bytes', size);
  await buildInPlaceOf(existing ? realpathSync(path) : path, async (temporary) => {
    await decodeToFile(capability, source, temporary, { ...options, onBytes });
    if (existing) chmodSync(temporary, existing.mode & 0o777);
  });
}

async function writeFolder(path: string, { capability, source, size, task }: Request): Promise<void> {
  requireRoom(path, size);
  const onBytes = startStep(task, 'decoding', 'bytes', size);
  await decodeFolder(capability, source, path, { signal: task.signal, onBytes });
}

export default defineCommand({
  operands: { urn: { describe: 'urn:eris:…, or urn:erisx2:… or urn:erisx3:… of the drafts' } },
  options: {
    from: {
      type: 'string',
      demandOption: true,
      describe: 'A folder or an HTTP URL with flat blocks or with blocks/, or a server of /uri-res/N2R',
    },
    output: { type: 'string', alias: 'o', describe: 'Write to this path in place of standard output' },
    extract: { type: 'boolean', describe: 'Read the content as an ERIS-FS index, and write the folder it describes' },
    'max-size': { type: 'string', describe: 'Refuse more bytes than this, such as 500M; by default 1T' },
  },
  examples: [
    ['depot eris decode urn:eris:B4A… --from blocks -o system.iso', 'Get a file back from its blocks'],
    ['depot eris decode urn:eris:BIA… --from https://example.org/depot --extract -o depot', 'Unpack a closure'],
  ],
  async run({ urn, from, output: path = '-', extract, 'max-size': limit }, { output, task }): Promise<void> {
    if (extract && path === '-') throw new UsageError('--extract needs -o with a new or empty folder');
    const maxSize = bytesOf('max-size', limit) ?? INDEX_LIMITS.treeBytes;
    const capability = parseUrn(urn);
    const source = openSource(from);
    const size = await (extract ? treeSize : contentSize)(capability, source, task);
    if (size > maxSize) {
      throw new DepotError('too-large', `the content has ${size} bytes, more than the limit of ${maxSize}`, {
        hint: 'if you expect that much, raise --max-size',
      });
    }
    if (path === '-') return output.bytes(decode(capability, source, { size, signal: task.signal, reuse: true }));
    await (extract ? writeFolder : writeFile)(path, { capability, source, size, task });
    output.result({ path, size });
  },
});
