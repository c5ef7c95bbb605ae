// A disk as an array of bytes: an image file or a block device that nobody else is using.
import * as fs from 'node:fs';
import { writeFully } from '@eris-depot/eris/descriptors';
import { attempt, codeOf, DepotError, isReadOnly } from '../errors/error.js';
import { tryLockDescriptor } from '../host/file-lock.js';
import { readAt } from '../host/files.js';

export interface Medium {
  /** What messages call it. */
  readonly name: string;
  /** Gives fewer bytes only at the end of the disk. */
  read(offset: number, length: number): Buffer;
  write(offset: number, bytes: Uint8Array): void;
  /** Until this returns, a power cut may drop or tear any earlier write. */
  sync(): void;
}

export function mediumOf(descriptor: number, name: string): Medium {
  return {
    name,
    read: (offset, length) => readAt(descriptor, offset, length),
    write: (offset, bytes) => writeFully(descriptor, bytes, offset),
    sync: () => fs.fdatasyncSync(descriptor),
  };
}

const inUse = (path: string, how: string, hint: string): DepotError =>
  new DepotError('disk-in-use', `${path} is ${how}`, { hint });

/** The loop device through which Linux may have mounted an image file. */
function loopDeviceOf(status: fs.Stats): string | undefined {
  const devices = fs.existsSync('/sys/block') ? fs.readdirSync('/sys/block') : [];
  return devices.find((name) => {
    const file = `/sys/block/${name}/loop/backing_file`;
    const backing = attempt(() => fs.statSync(fs.readFileSync(file, 'utf8').replace(/\n$/, '')));
    return backing?.dev === status.dev && backing.ino === status.ino;
  });
}

function openToWrite(path: string, status: fs.Stats): number {
  const loop = status.isFile() && loopDeviceOf(status);
  if (loop) throw inUse(path, `attached as /dev/${loop}`, `unmount it, and detach it with "losetup -d /dev/${loop}"`);
  // Linux refuses O_EXCL on a block device of which any partition is mounted.
  const descriptor = fs.openSync(path, fs.constants.O_RDWR | (status.isFile() ? 0 : fs.constants.O_EXCL));
  if (tryLockDescriptor(descriptor, false)) return descriptor;
  fs.closeSync(descriptor);
  throw inUse(path, 'in use by another program, such as QEMU', 'stop that program first');
}

function open(path: string, access: 'read' | 'write'): number {
  try {
    const status = fs.statSync(path);
    if (status.isFile() || status.isBlockDevice())
      return access === 'read' ? fs.openSync(path, 'r') : openToWrite(path, status);
  } catch (cause) {
    if (codeOf(cause) === 'EBUSY') throw inUse(path, 'mounted, or otherwise in use', 'unmount all its partitions');
    if (!isReadOnly(cause)) throw cause;
    throw new DepotError('disk-in-use', `you may not ${access} ${path}`, {
      hint: 'change its permissions; a block device usually belongs to the group "disk"',
      cause,
    });
  }
  throw new DepotError('not-a-device-disk', `${path} is neither an image file nor a block device`, {
    hint: 'name a disk that "depot image --rom-store eris" has made',
  });
}

export async function withMedium<T>(
  path: string,
  access: 'read' | 'write',
  use: (medium: Medium) => Promise<T>,
): Promise<T> {
  const descriptor = open(path, access);
  try {
    return await use(mediumOf(descriptor, path));
  } finally {
    fs.closeSync(descriptor);
  }
}
