// Standard output and standard error. Node's streams for them take a tenth of a short command's time to load, so
// short output goes straight to the descriptor.
import { fstatSync, writeSync } from 'node:fs';

/** Half of what a pipe holds. More could block, and the command would then not hear of signals. */
const DIRECT_BYTES = 32768;

class StandardStream {
  onError: (error: NodeJS.ErrnoException) => void = () => {};
  readonly #name: 'stdout' | 'stderr';
  readonly #descriptor: number;
  #stream: NodeJS.WriteStream | undefined;
  #isTerminal: boolean | undefined;
  #room = DIRECT_BYTES;

  constructor(name: 'stdout' | 'stderr', descriptor: number) {
    this.#name = name;
    this.#descriptor = descriptor;
  }

  /** Node's stream. Once it is in use, all output goes through it, and so keeps its order. */
  get stream(): NodeJS.WriteStream {
    this.#stream ??= process[this.#name].on('error', (error) => this.onError(error));
    return this.#stream;
  }

  /** Remembered, since each step of progress asks. */
  get isTerminal(): boolean {
    this.#isTerminal ??= fstatSync(this.#descriptor).isCharacterDevice() && this.stream.isTTY === true;
    return this.#isTerminal;
  }

  get isFlushed(): boolean {
    return !this.#stream?.writableLength;
  }

  write(text: string): void {
    const bytes = Buffer.from(text);
    this.#room -= bytes.length;
    const written = this.#stream || this.#room < 0 ? 0 : this.#writeDirectly(bytes);
    if (written < bytes.length) this.stream.write(bytes.subarray(written));
  }

  /** If the direct write fails, Node's stream takes over, and either waits or reports the error. */
  #writeDirectly(bytes: Uint8Array): number {
    try {
      return writeSync(this.#descriptor, bytes);
    } catch {
      return 0;
    }
  }
}

export const stdout = new StandardStream('stdout', 1);
export const stderr = new StandardStream('stderr', 2);
