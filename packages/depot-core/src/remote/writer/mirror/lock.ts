// One writer at a time on a mirror. So a publisher who is refused has written nothing, and a prune never deletes a
// file that a publisher has just found in place.
import { createHash, randomBytes } from 'node:crypto';
import { existsSync, readlinkSync } from 'node:fs';
import { rm, writeFile } from 'node:fs/promises';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { codeOf, DepotError } from '../../../errors/error.js';
import { ignoreRecoverable } from '../../../errors/recoverable.js';
import { makeFolderDurably } from '../../../host/files.js';
import { lock } from '../../../store/locks.js';
import { debug } from '../../../task/debug.js';
import type { Task } from '../../../task/task.js';
import type { Storage } from '../../transport/mirror.js';

export interface MirrorLock {
  /** Throws if others may have taken the mirror over. It is called before each step that cannot be undone. */
  require(): void;
  release(): Promise<void>;
  /** Set if the holder before was killed, and so may have left temporary files. */
  readonly followsKill?: boolean;
}

const LEASES = '.publishing/leases/';
/** A lease that has not been renewed for this long is that of a dead process. Its holder gives up well before. */
const LEASE_MS = 45_000;
const HELD_MS = 30_000;
const RENEWAL_MS = 5000;

export const folderOf = ({ url }: Storage): string | undefined =>
  url.startsWith('file:') ? fileURLToPath(url) : undefined;

const waitingNote = ({ location }: Storage): string =>
  `waiting for another depot command that is writing to ${location}`;

/** The operating system holds this lock, so a dead process blocks nobody. */
async function lockFolder(folder: string, mirror: Storage, task: Task): Promise<MirrorLock> {
  const state = join(folder, '.publishing');
  makeFolderDurably(join(state, 'locks'));
  const release = await lock(state, 'write', { signal: task.signal, onNote: () => task.onNote?.(waitingNote(mirror)) });
  const inUse = join(state, 'in-use');
  const followsKill = existsSync(inUse);
  // On a full disk the work has to go on without it. A prune looks for temporary files in any case.
  await writeFile(inUse, '').catch(() => {});
  return { followsKill, require: () => {}, release: () => rm(inUse, { force: true }).finally(release) };
}

/** Stands for the set of processes whose ids mean the same as this one's. */
function machineId(): string {
  let namespace = '';
  try {
    namespace = readlinkSync('/proc/self/ns/pid');
  } catch {}
  return createHash('sha256').update(`${hostname()} ${namespace}`).digest('hex').slice(0, 16);
}

function isOfDeadProcess(lease: string): boolean {
  const [machine, pid] = lease.slice(LEASES.length).split('-');
  try {
    if (machine === machineId()) process.kill(Number(pid), 0);
    return false;
  } catch (error) {
    return codeOf(error) === 'ESRCH';
  }
}

/**
 * A bucket has no locks. Each writer puts a lease there and then lists the leases: of two that do so at once, at least
 * one sees the other and steps back. Ages are measured by the server's clock alone.
 */
async function lease(mirror: Storage, task: Task): Promise<MirrorLock> {
  const name = `${LEASES}${machineId()}-${process.pid}-${randomBytes(8).toString('hex')}`;
  let renewed = 0;
  const renew = async (): Promise<void> => {
    const start = Date.now();
    await mirror.write(name, Buffer.from('\n'));
    renewed = start;
  };
  for (let round = 0; ; round++) {
    await renew();
    const leases = await mirror.list(LEASES);
    const now = leases.find((file) => file.name === name)?.modified.getTime() ?? 0;
    const others = leases.filter((file) => file.name !== name);
    const dead = others.filter((file) => now - file.modified.getTime() > LEASE_MS || isOfDeadProcess(file.name));
    const isFree = dead.length === others.length;
    await mirror.remove([...dead.map((file) => file.name), ...(isFree ? [] : [name])]);
    if (isFree) break;
    if (round === 5) task.onNote?.(waitingNote(mirror));
    await sleep(Math.random() * Math.min(200 * (round + 1), 2000), undefined, { signal: task.signal });
  }
  await mirror.probe?.(name).catch(async (error: unknown) => {
    await mirror.remove([name]).catch(ignoreRecoverable);
    throw error;
  });
  debug('lock', `took ${mirror.location}/${name}`);
  let isLost = false;
  const isHeld = (): boolean => {
    isLost ||= Date.now() - renewed > HELD_MS;
    return !isLost;
  };
  let renewing: Promise<unknown> = Promise.resolve();
  const timer = setInterval(() => {
    renewing = renewing.then(() => (isHeld() ? renew() : undefined)).catch(() => {});
  }, RENEWAL_MS);
  return {
    require(): void {
      if (isHeld()) return;
      throw new DepotError(
        'lost-lease',
        `${mirror.location} was out of reach for so long that another command may be writing to it`,
        {
          hint: 'run the command again: it goes on where it stopped',
        },
      );
    },
    async release(): Promise<void> {
      clearInterval(timer);
      await renewing;
      // A lease that stays behind runs out by itself.
      await mirror.remove([name]).catch((error: unknown) => task.signal?.aborted || ignoreRecoverable(error));
      debug('lock', `released ${mirror.location}/${name}`);
    },
  };
}

export function lockMirror(mirror: Storage, task: Task): Promise<MirrorLock> {
  const folder = folderOf(mirror);
  return folder === undefined ? lease(mirror, task) : lockFolder(folder, mirror, task);
}
