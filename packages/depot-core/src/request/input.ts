// Says what a word on the command line, or the file that it names, is. Every command asks here, so that all take a
// file for the same kind. The content decides; a file's ending counts only where the content cannot tell.
import { existsSync, readSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { isUrn } from '../archive/closure.js';
import { ARCHIVE_TYPES } from '../archive/path.js';
import { ignoreRecoverable } from '../errors/recoverable.js';
import { withFile } from '../host/files.js';
import { readTextFile } from '../host/text-file.js';
import { containerOf, START_BYTES } from '../image/container.js';
import { RECORD_NAME } from '../resolve/boot-modules.js';

type TextKind = 'scenario' | 'description' | 'rom-map' | 'lock-file';

/** An image is a folder, an ELF, tar, ISO or disk file, or the record that such a folder holds. */
export type FileInput =
  | { readonly kind: TextKind; readonly file: string; readonly text: string; readonly isDhall?: boolean }
  | { readonly kind: 'image'; readonly file: string };

/** An archive may also be a pattern. */
export type Input = FileInput | { readonly kind: 'archive' } | { readonly kind: 'urn' };

/** An archive path is never taken for a file, so that a command means the same in every folder. */
export function namesFile(word: string): boolean {
  if (/^\.{0,2}\//.test(word)) return true;
  if (isUrn(word) || ARCHIVE_TYPES.some((type) => type === word.split('/')[1])) return false;
  if (/\.(hid|xml|config|sculpt|json|dhall|lock|img|iso|elf|tar)$/i.test(word)) return true;
  return existsSync(word) && (statSync(word).isFile() || isImage(word));
}

function isImage(path: string): boolean {
  try {
    if (!statSync(path).isFile()) return existsSync(join(path, RECORD_NAME));
    const start = Buffer.alloc(START_BYTES);
    withFile(path, 'r', (descriptor) => readSync(descriptor, start));
    return containerOf(start) !== undefined;
  } catch {
    // Reading it as text will name the cause.
    return false;
  }
}

/** Only the keys of the outermost object count, so a ROM may have any name. The JSON may be broken further on. */
async function kindOfJson(text: string): Promise<TextKind | 'image'> {
  const keys = (await import('../resolve/json-source.js')).outermostKeys(text);
  if (!keys.has('arch')) return keys.has('config') || keys.has('rom') ? 'description' : 'rom-map';
  return keys.has('version') && !keys.has('missing') ? 'image' : 'rom-map';
}

export async function classifyFile(file: string): Promise<FileInput> {
  if (isImage(file)) return { kind: 'image', file };
  const text = await readTextFile(file);
  const isXmlOrHid = /^\s*<[?!\w]/.test(text) || /^-[ \t]*$/m.test(text);
  const startsAsDhall = /^\s*(let\s|--\s|\{-|\{[\s,]*\w+\s*=)/.test(text);
  const startsAsJson = /^\s*(\{\s*"|\[)/.test(text);
  if (startsAsDhall || (/\.dhall$/i.test(file) && !startsAsJson))
    return { kind: 'description', file, text, isDhall: true };
  if (/^\s*[{[]/.test(text) || (/\.json$/i.test(file) && !isXmlOrHid))
    return { kind: await kindOfJson(text), file, text };
  const isLockFile = !isXmlOrHid && /^[ \t]*(lock-format \d|closure urn:)/m.test(text);
  return { kind: isLockFile ? 'lock-file' : 'scenario', file, text };
}

export async function classify(word: string): Promise<Input> {
  return namesFile(word) ? classifyFile(word) : { kind: isUrn(word) ? 'urn' : 'archive' };
}

/** For a look ahead. A file that cannot be read has no kind, and whoever needs its content reports why. */
export const kindOf = async (word: string): Promise<Input['kind'] | undefined> =>
  (await classify(word).catch(ignoreRecoverable))?.kind;
