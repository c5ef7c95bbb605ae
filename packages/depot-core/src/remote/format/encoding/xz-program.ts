// Unpacks with the system's xz, where there is one. A shell stays running and starts xz for each bundle, because Node
// copies its own page tables whenever it starts a program. Measured with 150 MiB in use, for 200 KB and 2 MB of output:
// 11 and 77 ms this way, 26 and 113 ms with a spawn for each, 11 and 128 ms with the library.
import { spawn } from 'node:child_process';
import * as fs from 'node:fs';
import type { Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { randomName, readAt } from '../../../host/files.js';
import { findProgram } from '../../../host/programs.js';

/**
 * For each line, unpacks that many bytes into descriptor 3, up to that many sectors, and then prints a line. It ends if
 * xz, which is "$@", fails. The output goes to a file, since a pipe would wake this process for each 8 KiB.
 */
const SCRIPT = `trap '' XFSZ
while read -r length sectors; do head -c "$length" | (ulimit -f "$sectors" && exec "$@" >&3) || exit; echo; done`;
const SECTOR_BYTES = 512;
const IDLE_MS = 1000;

function openNamelessFile(): number {
  const path = join(tmpdir(), `depot-xz-${randomName()}`);
  const descriptor = fs.openSync(path, 'ax+', 0o600);
  fs.unlinkSync(path);
  return descriptor;
}

/** One shell, which unpacks one file at a time. */
class XzShell {
  readonly #file = openNamelessFile();
  readonly #input: Socket;
  readonly #answers: Socket;
  #idleTimer: NodeJS.Timeout | undefined;

  constructor(xz: readonly string[]) {
    // Without the user's options, which could change what xz does.
    const env = { ...process.env, XZ_DEFAULTS: '', XZ_OPT: '' };
    const shell = spawn('/bin/sh', ['-c', SCRIPT, 'xz', ...xz], { env, stdio: ['pipe', 'pipe', 'ignore', this.#file] });
    const close = (): void => this.close();
    // A shell that cannot start closes its output, as one does that fails.
    shell.on('error', () => {}).unref();
    this.#input = (shell.stdin as Socket).on('error', close).unref();
    this.#answers = (shell.stdout as Socket).on('error', close).on('close', close);
    this.#answers.once('close', () => fs.closeSync(this.#file));
  }

  unpack(packed: Uint8Array, maxBytes: number): Promise<Buffer | undefined> {
    clearTimeout(this.#idleTimer);
    this.#input.write(`${packed.length} ${Math.ceil(maxBytes / SECTOR_BYTES)}\n`);
    this.#input.write(packed);
    return new Promise((resolve) => {
      const fail = (): void => resolve(undefined);
      this.#answers.once('close', fail).ref();
      this.#answers.once('data', () => {
        this.#answers.off('close', fail).unref();
        const { size } = fs.fstatSync(this.#file);
        resolve(size <= maxBytes ? readAt(this.#file, 0, size) : undefined);
        fs.ftruncateSync(this.#file);
        this.#idleTimer = setTimeout(() => this.close(), IDLE_MS).unref();
        idle.add(this);
      });
    });
  }

  /** The shell and xz end by themselves once they can neither read nor write. */
  close(): void {
    idle.delete(this);
    this.#input.destroy();
    this.#answers.destroy();
  }
}

const idle = new Set<XzShell>();

/** Nothing if there is no xz, if it fails for any reason, or if the result would be longer than `maxBytes`. */
export async function unpackByProgram(
  packed: Uint8Array,
  maxBytes: number,
  maxMemory: number,
): Promise<Buffer | undefined> {
  let [shell] = idle;
  if (shell) idle.delete(shell);
  else {
    const program = findProgram('xz');
    if (!program) return undefined;
    try {
      const options = ['--format=xz', '--threads=1', '--no-sparse', `--memlimit=${maxMemory}`];
      shell = new XzShell([program, '--decompress', ...options]);
    } catch {
      // Processes or descriptors may be used up, or there is no temporary folder.
      return undefined;
    }
  }
  return shell.unpack(packed, maxBytes);
}
