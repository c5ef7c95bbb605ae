// Locks an open file with fcntl(2), which Node does not offer. It is the same lock on every platform, so that a
// container with Alpine and its Debian host can share a store. The kernel frees it when the descriptor is closed.
import { spawnSync } from 'node:child_process';
import { createRequire } from 'node:module';
import { codeOf, DepotError } from '../errors/error.js';
import { findProgram } from './programs.js';

/** Returns false if somebody else holds the lock. */
type Locker = (descriptor: number, shared: boolean) => boolean;

interface Addon {
  tryLock(descriptor: number, offset: number, length: number, exclusive: boolean): void;
}

/**
 * The package's own loader looks in vain for a musl binary on Alpine. The glibc one calls only plain C functions that
 * musl has too, so it is loaded by its path. package.json pins the version.
 */
function addonLocker(): Locker | undefined {
  const binary = `fs-native-extensions/prebuilds/${process.platform}-${process.arch}/fs-native-extensions.node`;
  let addon: Addon;
  try {
    addon = createRequire(import.meta.url)(binary);
  } catch {
    return undefined;
  }
  return (descriptor, shared) => {
    try {
      addon.tryLock(descriptor, 0, 0, !shared);
      return true;
    } catch (error) {
      if (codeOf(error) === 'EAGAIN') return false;
      throw error;
    }
  };
}

const TAKEN = 200;

/** 37 is F_OFD_SETLK. A `struct flock` starts with the type on every arch, and zeros after it mean the whole file. */
const PERL_SCRIPT = `
  my $lock = pack("s x62", $ARGV[0] eq "shared" ? F_RDLCK : F_WRLCK);
  exit 0 if fcntl(STDIN, 37, $lock);
  exit ${TAKEN} if $!{EAGAIN};
  die "$!\\n";`;

/**
 * For arches without a binary, such as 32-bit ARM. Perl locks the descriptor that it inherits, and the lock stays with
 * this process when Perl has ended. The program `flock` takes another kind of lock, which the add-on would not notice.
 */
function perlLocker(): Locker {
  const perl = findProgram('perl') ?? findProgram('/usr/bin/perl');
  if (!perl) {
    const message = `on ${process.platform}-${process.arch}, locking the store needs perl, which cannot be found`;
    throw new DepotError('missing-tool', message, {
      hint: 'on Debian: apt-get install perl-base; on Alpine: apk add perl',
    });
  }
  return (descriptor, shared) => {
    const args = ['-MFcntl', '-e', PERL_SCRIPT, shared ? 'shared' : 'exclusive'];
    const { status, signal, stderr, error } = spawnSync(perl, args, { env: {}, stdio: [descriptor, 'ignore', 'pipe'] });
    if (error) throw error;
    // Ctrl-C reaches Perl too. The caller's next attempt sees that the command is aborted.
    if (status === 0 || status === TAKEN || signal === 'SIGINT') return status === 0;
    throw new DepotError('tool-failed', `perl cannot lock a file: ${String(stderr).trim() || signal}`, {
      hint: 'keep the store on a file system that supports locks',
    });
  };
}

let locker: Locker | undefined;

/** Returns false if somebody else holds the lock. A shared lock needs a readable descriptor, another a writable one. */
export function tryLockDescriptor(descriptor: number, shared: boolean): boolean {
  locker ??= addonLocker() ?? perlLocker();
  return locker(descriptor, shared);
}
