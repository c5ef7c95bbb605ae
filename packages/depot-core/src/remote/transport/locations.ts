// From what a user writes after --from or --to, or in a download file, to a mirror that can be read or written.
import { fileURLToPath } from 'node:url';
import { DepotError, type Place } from '../../errors/error.js';
import type { Task } from '../../task/task.js';
import { folderMirror, folderStorage } from './folder.js';
import type { Mirror, Storage } from './mirror.js';
import { webMirror } from './web.js';

export interface TransferOptions extends Task {
  /** How long a server may stall before the attempt is given up. */
  readonly timeoutSeconds?: number | undefined;
}

const TIMEOUT_SECONDS = 10;

const isUrl = (text: string): boolean => /^[a-z][a-z0-9+.-]*:\/\//i.test(text);

/** A location without its user and password, for messages and for whatever is published. */
export function publicLocation(location: string): string {
  const url = URL.canParse(location) ? new URL(location) : undefined;
  // What is no URL may have an unescaped slash in its password.
  return location.replace(url?.host ? /^([^/]*\/\/)[^/?#]*@/ : /^((?!file:)[a-z][\w+.-]*:\/\/).*@/is, '$1');
}

/** Not one with a host, a stray `%` or an escaped slash. */
function namesPath(url: URL): boolean {
  try {
    return fileURLToPath(url) !== '';
  } catch {
    return false;
  }
}

/** Checks the URL of a mirror. */
export function parseMirrorUrl(text: string, place?: Place): URL {
  const url = isUrl(text) && !/\s/.test(text) && URL.canParse(text) ? new URL(text) : undefined;
  const isKnown = url?.protocol === 'file:' ? namesPath(url) : /^(https?|s3):$/.test(url?.protocol ?? '');
  if (url && isKnown && !url.search && !url.hash && !(url.protocol === 's3:' && url.username)) return url;
  throw new DepotError(
    'bad-url',
    `"${text.replace(/^([^/]*\/\/)?.*@/s, '$1').slice(0, 200)}" is not the URL of a mirror`,
    {
      place,
      hint: 'write one such as https://example.org/depot or file:///srv/depot, with no query; in a password, write / as %2F and # as %23',
    },
  );
}

export async function openMirror(location: string, options: TransferOptions): Promise<Mirror> {
  if (!isUrl(location)) return folderMirror(location);
  const url = parseMirrorUrl(location);
  if (url.protocol === 'file:') return folderMirror(fileURLToPath(url));
  if (url.protocol === 's3:') return openStorage(location, options);
  return webMirror(url, options.timeoutSeconds ?? TIMEOUT_SECONDS, options);
}

export async function openStorage(location: string, options: TransferOptions): Promise<Storage> {
  if (!isUrl(location)) return folderStorage(location, options);
  const url = parseMirrorUrl(location);
  if (url.protocol === 'file:') return folderStorage(fileURLToPath(url), options);
  if (url.protocol === 's3:')
    return (await import('./s3.js')).s3Storage(location, options.timeoutSeconds ?? TIMEOUT_SECONDS, options);
  throw new DepotError('bad-target', `cannot publish to ${url.origin}: a web server can only be read`, {
    hint: 'publish to a folder and copy it there, or to s3://bucket/prefix',
  });
}
