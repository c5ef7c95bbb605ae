import { existsSync, readFileSync, statSync } from 'node:fs';
import { codeOf, DepotError } from '../errors/error.js';
import { decodeText, encodeLike, requireTextSize } from '../text/decode.js';
import { writeFileDurably } from './files.js';

/** Reads a file that somebody wrote, however it was saved. */
export async function readTextFile(path: string): Promise<string> {
  const { readFile, stat } = await import('node:fs/promises');
  const explain = (cause: unknown): never => {
    const absent = codeOf(cause) === 'ENOENT' || codeOf(cause) === 'ENOTDIR';
    throw absent
      ? new DepotError('no-such-file', `there is no file ${path}`, { cause, hint: 'check the path' })
      : new DepotError('unreadable-file', `cannot read ${path} (${codeOf(cause)})`, {
          cause,
          hint: 'check the path and its permissions',
        });
  };
  const status = await stat(path).catch(explain);
  if (!status.isFile()) {
    const kind = status.isDirectory() ? 'a folder' : 'a pipe or device';
    throw new DepotError('not-a-file', `${path} is ${kind}, not a file`, { hint: 'name a text file' });
  }
  requireTextSize(status.size, path);
  return decodeText(await readFile(path).catch(explain), path);
}

/** Replaces a text file in one step, and keeps its encoding, line ends and mode. The result puts the old bytes back. */
export function rewriteTextFile(path: string, text: string): () => void {
  const [old, mode] = existsSync(path) ? [readFileSync(path), statSync(path).mode & 0o777] : [Buffer.alloc(0)];
  writeFileDurably(path, encodeLike(old, text), mode);
  return () => writeFileDurably(path, old, mode);
}
