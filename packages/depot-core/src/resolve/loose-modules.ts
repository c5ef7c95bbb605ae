// ROMs that come from the user's own files and not from an archive.
import { existsSync, statSync } from 'node:fs';
import { basename, isAbsolute } from 'node:path';
import { type BlockSink, encodeFile, formatUrn } from '@eris-depot/eris/node';
import { codeOf, DepotError, isSystemFault, type Place, usageError } from '../errors/error.js';
import type { Task } from '../task/task.js';
import { requirePlainLabels } from './boot-modules.js';
import type { Rom } from './rom-map.js';

/** By label. Each takes the place of an archive's file of that name. */
export type LooseModules = ReadonlyMap<string, Rom>;

/** Its blocks are held in memory until the image is written. */
const LARGEST_FILE = 2 ** 31;

function requireRegularFile(file: string, place: Place | undefined): void {
  const status = statSync(file);
  if (!status.isFile()) {
    const kind = status.isDirectory() ? 'a folder' : 'a pipe or device';
    throw new DepotError('not-a-file', `${file} is ${kind}, not a file`, { place, hint: 'a ROM is one file' });
  }
  if (status.size <= LARGEST_FILE) return;
  const message = `${file} has ${status.size} bytes, but a file outside the store may have ${LARGEST_FILE}`;
  throw new DepotError('file-too-large', message, { place, hint: 'put it into a raw archive, and add that' });
}

/** `place` is where the file was named. */
export async function romOfFile(file: string, sink: BlockSink, task: Task, place?: Place): Promise<Rom> {
  try {
    requireRegularFile(file, place);
    const { capability, size } = await encodeFile(file, sink, { signal: task.signal });
    // A ROM map's `path` is that of an archive's file unless it starts with a dot or a slash.
    return { urn: formatUrn(capability), size, path: isAbsolute(file) || /^\.\.?\//.test(file) ? file : `./${file}` };
  } catch (cause) {
    if (!isSystemFault(cause)) throw cause;
    const more = { cause, place, hint: 'check the path and its permissions' };
    throw ['ENOENT', 'ENOTDIR'].includes(codeOf(cause) ?? '')
      ? new DepotError('no-such-file', `there is no file ${file}`, more)
      : new DepotError('unreadable-file', `cannot read ${file} (${codeOf(cause)})`, more);
  }
}

/** A path such as `./a=b` or `build/a=b` is a file's, since no name has a slash. */
function nameAndFile(word: string): [name: string, file: string] {
  const [, name, file] = /^([^=]*)=(.*)$/s.exec(word) ?? [];
  const isPath = name?.includes('/') && existsSync(word);
  if (name === undefined || file === undefined || isPath) return [basename(word), word];
  if (name === '' || file === '') throw usageError(`--module takes FILE or NAME=FILE, not "${word}"`);
  return [name, file];
}

/** Reads the files of `--module [NAME=]FILE`. */
export async function readLooseModules(words: readonly string[], sink: BlockSink, task: Task): Promise<LooseModules> {
  const modules = new Map<string, Rom>();
  for (const [label, file] of words.map(nameAndFile)) {
    const rom = await romOfFile(file, sink, task);
    requirePlainLabels([{ ...rom, label }]);
    const other = modules.get(label);
    if (other && other.urn !== rom.urn) {
      throw usageError(`--module gives both ${other.path} and ${rom.path} the name "${label}"`, 'write NAME=FILE');
    }
    modules.set(label, rom);
  }
  return modules;
}
