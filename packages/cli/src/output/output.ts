// Results go to standard output, everything else to standard error. This also decides the exit status.
import { codeOf, type Notice } from '@eris-depot/core/errors';
import type { Task } from '@eris-depot/core/task';
import { UsageError } from '../command.js';
import { formatNotice, noticeOf, printable } from './notice.js';
import { ProgressDisplay } from './progress.js';

export class Output {
  readonly json: boolean;
  readonly #quiet: boolean;
  readonly #progress = new ProgressDisplay();
  readonly #stop = new AbortController();
  #status = 0;
  #hasResult = false;

  constructor({ json, quiet }: { json: boolean; quiet: boolean }) {
    this.json = json;
    this.#quiet = quiet;
    process.stdout.on('error', (error) => {
      // A reader that has had enough, such as `head`, is no failure.
      if (codeOf(error) !== 'EPIPE') this.problem(noticeOf(error));
      this.stop(this.#status);
      process.exitCode = this.#status;
    });
    process.stderr.on('error', () => {});
  }

  task(): Task & { signal: AbortSignal } {
    return {
      signal: this.#stop.signal,
      onNote: (note) => this.note(note),
      onWarning: (warning) => this.warning(warning),
      onProgress: this.#quiet ? undefined : (progress) => this.#progress.show(progress),
    };
  }

  /** Aborts the command, which then ends with `status` and no message. */
  stop(status: number): void {
    if (!this.#stop.signal.aborted) this.#status = status;
    this.#stop.abort();
  }

  /** The command's result: `value` with --json, else the lines. */
  result(value: unknown, lines: readonly string[] = []): void {
    this.lines(this.json ? [JSON.stringify(value, null, 2)] : lines.map(printable));
  }

  /** Text for standard output as it is, with or without --json. */
  lines(lines: readonly string[]): void {
    this.#hasResult = true;
    this.#progress.clear();
    if (lines.length > 0) process.stdout.write(`${lines.join('\n')}\n`);
  }

  /** Bytes for standard output, no faster than its reader takes them. */
  async bytes(chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>): Promise<void> {
    if (this.json) throw new UsageError('the bytes of a file are no JSON value', 'leave out --json');
    for await (const chunk of chunks) {
      this.#hasResult = true;
      this.#stop.signal.throwIfAborted();
      await new Promise((written) => process.stdout.write(chunk, written));
    }
  }

  /** A line for people, such as a summary. --quiet drops it. */
  note(text: string): void {
    if (!this.#quiet) this.#message(printable(text));
  }

  warning(notice: Notice): void {
    this.#message(formatNotice('warning', notice));
  }

  /** An error after which the command goes on. It will exit with 1. */
  problem(notice: Notice): void {
    this.#message(formatNotice('error', notice));
    this.fail();
  }

  /** Exits with 1 in the end, for a failure that the result itself shows. */
  fail(): void {
    this.#status ||= 1;
  }

  /** The error that ended the command. */
  failWith(error: unknown, help: string): void {
    if (this.#stop.signal.aborted) return;
    const isUsage = error instanceof UsageError;
    const notice: Notice = isUsage
      ? { code: 'usage', message: error.message, hint: error.hint ?? `see "${help}"` }
      : noticeOf(error);
    const { code, message, place, details, hint } = notice;
    if (this.json && !this.#hasResult) this.result({ error: { code, message, ...place, details, hint } });
    this.problem(notice);
    if (isUsage) this.#status = 2;
  }

  finish(): number {
    this.#progress.clear();
    return this.#status;
  }

  #message(text: string): void {
    this.#progress.clear();
    process.stderr.write(`${text}\n`);
  }
}
