// Genode's limits on the length of names and labels. It cuts off what is too long, without a message.

import { type ArchivePath, partsOf } from '../archive/path.js';
import { type ArchiveReader, findFile } from '../archive/reader.js';
import { UNKNOWN_PART } from '../config/labels.js';
import type { Notice, Place } from '../errors/error.js';
import { ROM_NAME_BYTES } from '../errors/limits.js';
import type { Problem } from './problem.js';

const MAX_PATH = 99;
const MAX_VERSION = 39;
const MAX_LIST_BYTES = 16 * 1024;
/**
 * A label shares 160 bytes with the other arguments of a request. Between these two lengths, whether it fits depends on
 * how many digits those arguments have.
 */
const LABEL_ROOM = { always: 112, never: 125 };

const bytesIn = (text: string): number => Buffer.byteLength(text);

export function nameTooLong(kind: string, name: string, place: Place | undefined): Notice | undefined {
  if (bytesIn(name) <= ROM_NAME_BYTES) return undefined;
  return {
    code: 'name-too-long',
    message: `the name of the ${kind} "${name}" has ${bytesIn(name)} bytes, and Genode cuts it after ${ROM_NAME_BYTES}`,
    place,
    hint: 'give it a shorter name',
  };
}

/** A label that is cut off is an error for a ROM, which is found by its label. Other sessions may still work. */
export function labelTooLong(label: string, service: string, place: Place | undefined): Problem | undefined {
  const known = label.replaceAll(UNKNOWN_PART, '');
  const length = bytesIn(known);
  if (length <= LABEL_ROOM.always) return undefined;
  const lost = length > LABEL_ROOM.never;
  return {
    severity: lost && service === 'ROM' ? 'error' : 'warning',
    code: 'label-too-long',
    message: `a ${service} label grows to ${length} bytes, which ${lost ? 'do' : 'may'} not fit into a session request`,
    place,
    details: [['label', known]],
    hint: 'shorten the names of the children, or rewrite the label on its way',
  };
}

/** What keeps Genode's own depot tools, and so Sculpt OS, from finding an archive. An image is not affected. */
export function pathTooLong(path: ArchivePath): Notice | undefined {
  const { version = '' } = partsOf(path);
  const [what, length, limit] =
    bytesIn(version) > MAX_VERSION ? ['version', bytesIn(version), MAX_VERSION] : ['path', bytesIn(path), MAX_PATH];
  if (length <= limit) return undefined;
  return {
    code: 'path-too-long',
    message: `the ${what} of ${path} has ${length} bytes, and Sculpt OS cuts it after ${limit}`,
    place: { file: path },
    hint: `give the archive a shorter ${what === 'path' ? 'name' : what}`,
  };
}

export async function filesTooLong(reader: ArchiveReader, pkg: ArchivePath): Promise<Notice[]> {
  const notices: Notice[] = [];
  for (const name of ['runtime', 'archives']) {
    const size = (await findFile(reader, pkg, name))?.size ?? 0;
    if (size <= MAX_LIST_BYTES) continue;
    notices.push({
      code: 'file-too-long',
      message: `${pkg}/${name} has ${size} bytes, and Sculpt OS reads only ${MAX_LIST_BYTES}`,
      place: { file: `${pkg}/${name}` },
      hint:
        name === 'runtime' ? 'move the configuration into a raw archive' : 'move a part of the list into another pkg',
    });
  }
  return notices;
}
