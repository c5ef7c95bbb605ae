import { clipped, DepotError, isSystemFault, type Notice } from './error.js';

const NO_ROOM = 'free some space ("depot rm" and "depot gc" do so for the store), then run the command again';
const PERMISSIONS = 'check its owner and permissions';

const SYSTEM_FAULTS: Readonly<Record<string, readonly [cause: string, hint: string]>> = {
  ENOENT: ['there is no such file or folder', 'check the path'],
  ENOTDIR: ['a part of the path is not a folder', 'check the path'],
  EISDIR: ['it is a folder', 'name a file'],
  EEXIST: ['something of that name exists', 'remove it, or choose another path'],
  ELOOP: ['its links go round in a circle', 'check the path'],
  ENAMETOOLONG: ['the name is too long', 'use a shorter path'],
  EACCES: ['permission is denied', PERMISSIONS],
  EPERM: ['it is not permitted', PERMISSIONS],
  EROFS: ['the file system is read-only', 'choose a place that can be written'],
  ENOSPC: ['the disk is full', NO_ROOM],
  EDQUOT: ['the disk quota is used up', NO_ROOM],
  EFBIG: ['the file is larger than the system allows', 'raise "ulimit -f", or use another file system'],
  EMFILE: ['too many files are open', 'raise "ulimit -n"'],
  EIO: ['the disk reports an error', 'check the disk, then run "depot verify"'],
};

/** What happened and what to do next, for any error that an operation throws, Node's own included. */
export const describeError = (error: unknown): Notice => clipped(noticeOf(error));

function noticeOf(error: unknown): Notice {
  if (error instanceof DepotError || (error instanceof Error && error.name === 'ErisError')) {
    const { code, message, place, details, hint, ways } = error as DepotError;
    return { code, message, place, details, hint, ways };
  }
  if (isSystemFault(error)) {
    const { code = '', syscall, path, message } = error;
    const [cause, hint] = SYSTEM_FAULTS[code] ?? [message];
    return { code: 'system', message: `cannot ${syscall}${path ? ` ${path}` : ''}: ${cause}`, hint };
  }
  const trace = process.env.DEPOT_DEBUG && error instanceof Error ? (error.stack ?? '').split('\n').slice(1) : [];
  return {
    code: 'internal',
    message: `internal error: ${error instanceof Error ? error.message : String(error)}`,
    details: trace.map((line) => ['', line.trim()]),
    hint: 'please report this, with what the command prints when DEPOT_DEBUG=1 is set',
  };
}
