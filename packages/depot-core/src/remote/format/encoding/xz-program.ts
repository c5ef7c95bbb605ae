// Unpacks with the system's xz, where there is one. A shell stays running and starts xz for each bundle, because Node
// copies its own page tables whenever it starts a program. Measured with 150 MiB in use, for 200 KB and 2 MB of output:
// 11 and 77 ms this way, 26 and 113 ms with a spawn for each, 11 and 128 ms with the library.
import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import type { Socket } from 'node:net';
import { findProgram } from '../../../host/programs.js';

/** For each line with a length, unpacks that many bytes and then prints $0. It ends if xz, which is "$@", fails. */
const SCRIPT = 'while read -r length; do head -c "$length" | "$@" || exit; printf %s "$0"; done';
const IDLE_MS = 1000;

/** One shell, which unpacks one file at a time. */
class XzShell {
  /** Ends each answer. It is random, so that no content can imitate it. */
  readonly #end = Buffer.from(randomBytes(16).toString('hex'));
  readonly #input: Socket;
  readonly #output: Socket;
  #idleTimer: NodeJS.Timeout | undefined;

  constructor(xz: readonly string[]) {
    // Without the user's options, which could change what xz does.
    const env = { ...process.env, XZ_DEFAULTS: '', XZ_OPT: '' };
    const shell = spawn('/bin/sh', ['-c', SCRIPT, String(this.#end), ...xz], {
      env,
      stdio: ['pipe', 'pipe', 'ignore'],
    });
    const close = (): void => this.close();
    // A shell that cannot start closes its output, as one does that fails.
    shell.on('error', () => {}).unref();
    this.#input = (shell.stdin as Socket).on('error', close).unref();
    this.#output = (shell.stdout as Socket).on('error', close).on('close', close);
  }

  unpack(packed: Uint8Array, maxBytes: number): Promise<Buffer | undefined> {
    clearTimeout(this.#idleTimer);
    this.#input.write(`${packed.length}\n`);
    this.#input.write(packed);
    return new Promise((resolve) => {
      const chunks: Buffer[] = [];
      let length = -this.#end.length;
      let tail: Buffer = Buffer.alloc(0);
      const fail = (): void => resolve(undefined);
      const receive = (chunk: Buffer): void => {
        chunks.push(chunk);
        length += chunk.length;
        tail = (chunk.length < this.#end.length ? Buffer.concat([tail, chunk]) : chunk).subarray(-this.#end.length);
        if (length > maxBytes) this.close();
        else if (tail.equals(this.#end)) {
          this.#output.off('data', receive).off('close', fail).unref();
          this.#idleTimer = setTimeout(() => this.close(), IDLE_MS).unref();
          idle.add(this);
          resolve(Buffer.concat(chunks, length));
        }
      };
      this.#output.on('data', receive).on('close', fail).ref();
    });
  }

  /** The shell and xz end by themselves once they can neither read nor write. */
  close(): void {
    idle.delete(this);
    this.#input.destroy();
    this.#output.destroy();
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
      shell = new XzShell([program, '--decompress', '--format=xz', '--threads=1', `--memlimit=${maxMemory}`]);
    } catch {
      // Processes or descriptors may be used up.
      return undefined;
    }
  }
  return shell.unpack(packed, maxBytes);
}
