// Results go to standard output, everything else to standard error. This also decides the exit status.
import { DepotError, describeError, listenToDebugLog, type Notice, type Task } from '@eris-depot/core';
import { fittedHint, type Means } from './hint.js';
import { formatNotice, printable } from './notice.js';
import { ProgressDisplay } from './progress.js';
import { stderr, stdout } from './streams.js';

export class Output {
  readonly json: boolean;
  /** Set once the command is known. */
  means: Means | undefined;
  readonly #quiet: boolean;
  readonly #progress = new ProgressDisplay();
  readonly #stop = new AbortController();
  #status = 0;
  #hasResult = false;

  constructor({ json, quiet }: { json: boolean; quiet: boolean }) {
    this.json = json;
    this.#quiet = quiet;
    stdout.onError = (error): void => {
      // A reader that has had enough, such as `head`, is no failure.
      if (error.code !== 'EPIPE') this.problem(describeError(error));
      this.stop(this.#status);
      process.exitCode = this.#status;
    };
    if (process.env.DEPOT_DEBUG) listenToDebugLog((line) => this.#message(`debug: ${printable(line)}`));
  }

  task(): Task & { signal: AbortSignal } {
    return {
      signal: this.#stop.signal,
      onNote: (note) => this.note(note),
      onWarning: (warning) => this.warning(warning),
      onProblem: (problem) => this.problem(problem),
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
    if (lines.length > 0) stdout.write(`${lines.join('\n')}\n`);
  }

  /** Prints the bytes that `produce` writes, no faster than the reader of standard output takes them. */
  async bytes(produce: (write: (chunk: Uint8Array) => Promise<void>) => Promise<unknown>): Promise<void> {
    const refuseJson = (): void => {
      if (this.json)
        throw new DepotError('usage', 'the bytes of a file are no JSON value', { hint: 'leave out --json' });
    };
    await produce(async (chunk) => {
      refuseJson();
      this.#hasResult = true;
      this.#stop.signal.throwIfAborted();
      await new Promise((written) => stdout.stream.write(chunk, written));
    });
    refuseJson();
  }

  /** A line for people, such as a summary. --quiet drops it. */
  note(text: string): void {
    if (!this.#quiet) this.#message(printable(text));
  }

  warning(notice: Notice): void {
    this.#message(formatNotice('warning', this.#fitted(notice)));
  }

  /** An error after which the command goes on. It will exit with 1. */
  problem(notice: Notice): void {
    this.#message(formatNotice('error', this.#fitted(notice)));
    this.fail();
  }

  /** Exits with 1 in the end, for a failure that the result itself shows. */
  fail(): void {
    this.#status ||= 1;
  }

  /** Ends with the status of another program that the command ran. */
  exitWith(status: number): void {
    this.#status = status;
  }

  /** The error that ended the command. */
  failWith(error: unknown, help: string): void {
    if (this.#stop.signal.aborted) return;
    const described = this.#fitted(describeError(error));
    const isUsage = described.code === 'usage';
    const notice: Notice = isUsage
      ? { code: 'usage', message: described.message, hint: described.hint ?? `see "${help}"` }
      : described;
    const { code, message, place, details, hint } = notice;
    if (this.json && !this.#hasResult) this.result({ error: { code, message, ...place, details, hint } });
    this.problem(notice);
    if (isUsage) this.#status = 2;
  }

  finish(): number {
    this.#progress.clear();
    return this.#status;
  }

  /** A warning is a plain object. As an error, it has its overlong quotations cut short. */
  #fitted(notice: Notice): Notice {
    const hint = this.means ? fittedHint(notice, this.means) : notice.hint;
    return new DepotError(notice.code, notice.message, { place: notice.place, details: notice.details, hint });
  }

  #message(text: string): void {
    this.#progress.clear();
    stderr.write(`${text}\n`);
  }
}
