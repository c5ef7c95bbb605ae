// Going easy on a server that says it is busy: all requests to it pause, for longer each time, and fewer run at once.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Task } from '../../task/task.js';
import type { HttpAnswer } from './http.js';
import { type ReadOptions, TransferError } from './mirror.js';

export type Patience = Pick<ReadOptions, 'signal' | 'impatient'>;

const FIRST_PAUSE_MS = 250;
/** In all, with no other answer in between. */
const LONGEST_WAIT_MS = 90_000;
/** Pauses in a row. A bare 503 is how nginx limits a rate, but it may as well be a server that is down. */
const MOST_PAUSES = { asked: 7, guessed: 4 };
/** For one request, while others get through. */
const MOST_TRIES = 40;
const WORTH_A_NOTE_MS = 2000;
/** After this many good answers, one more request may run at once. */
const ANSWERS_TO_RECOVER = 32;

/** Retry-After in milliseconds. A date counts from the server's own clock, which may differ from this machine's. */
export function retryAfter({ 'retry-after': text = '', date }: HttpAnswer['headers']): number | undefined {
  if (/^\d+(\.\d+)?$/.test(text)) return Number(text) * 1000;
  // Of HTTP's three forms of a date, that of asctime() names no zone.
  const timeOf = (time = ''): number =>
    /\d:\d\d/.test(time) ? Date.parse(time.replace(/(:\d\d \d{4})$/, '$1 GMT')) : Number.NaN;
  const wait = timeOf(text) - (timeOf(date) || Date.now());
  return Number.isNaN(wait) ? undefined : Math.max(wait, 0);
}

function busyness({ status, headers, body }: HttpAnswer): keyof typeof MOST_PAUSES | undefined {
  if (status < 400) return undefined;
  const mayAsk = status === 403 || status >= 500;
  if (status === 429 || (mayAsk && retryAfter(headers) !== undefined)) return 'asked';
  if (Buffer.from(body).includes('<Code>SlowDown</Code>')) return 'asked';
  return status === 503 ? 'guessed' : undefined;
}

export class Pace {
  readonly #location: string;
  readonly #task: Task;
  readonly #queue: (() => void)[] = [];
  #running = 0;
  #limit = Number.POSITIVE_INFINITY;
  #goodAnswers = 0;
  #resumeAt = 0;
  #pauses = 0;
  #waitedMs = 0;
  #reason = '';

  constructor(location: string, task: Task) {
    this.#location = location;
    this.#task = task;
  }

  /** Calls `send` until the answer is another than "busy", or the bounds above are reached. */
  async run(send: () => Promise<HttpAnswer>, patience: Patience): Promise<HttpAnswer> {
    for (let tries = 1; ; tries++) {
      await this.#takeTurn(patience);
      const sentAt = Date.now();
      const answer = await send().finally(() => this.#endTurn());
      const busy = busyness(answer);
      if (!busy) {
        [this.#pauses, this.#waitedMs] = [0, 0];
        if (++this.#goodAnswers % ANSWERS_TO_RECOVER === 0) this.#limit++;
        return answer;
      }
      const code = Buffer.from(answer.body).includes('SlowDown') ? ', SlowDown' : '';
      this.#reason = `it is busy (status ${answer.status}${code})`;
      if (this.#pauses >= MOST_PAUSES[busy] || tries === MOST_TRIES)
        throw new TransferError(busy === 'asked' ? 'unreachable' : 'refused', `${this.#reason}, and stays so`);
      this.#pause(retryAfter(answer.headers) ?? 0, sentAt);
    }
  }

  /** The requests that were under way together count as one refusal. */
  #pause(askedMs: number, sentAt: number): void {
    const isNew = sentAt >= this.#resumeAt;
    const backoff = isNew ? FIRST_PAUSE_MS * 2 ** this.#pauses++ * (1 + Math.random() / 4) : 0;
    if (isNew) this.#limit = Math.ceil(Math.min(this.#limit, this.#running + 1) / 2);
    const wait = Math.max(askedMs, backoff);
    const added = Date.now() + wait - Math.max(this.#resumeAt, Date.now());
    if (added <= 0) return;
    this.#resumeAt = Date.now() + wait;
    this.#waitedMs += added;
    this.#goodAnswers = 0;
    if (isNew && wait >= WORTH_A_NOTE_MS && this.#waitedMs <= LONGEST_WAIT_MS)
      this.#task.onNote?.(`${this.#location} is busy; it is asked again in ${Math.ceil(wait / 1000)} s`);
  }

  async #takeTurn({ signal, impatient }: Patience): Promise<void> {
    for (;;) {
      const wait = this.#resumeAt - Date.now();
      if (wait > 0 && Math.max(wait, this.#waitedMs) > LONGEST_WAIT_MS)
        throw new TransferError(
          'unreachable',
          `${this.#reason}, and asks to be left alone for ${Math.ceil(wait / 1000)} s`,
        );
      if (wait > 0 && impatient) throw new TransferError('interrupted', this.#reason);
      if (wait > 0) await sleep(wait, undefined, { signal });
      else if (this.#running < this.#limit) break;
      else await new Promise<void>((resume) => this.#queue.push(resume));
    }
    this.#running++;
  }

  #endTurn(): void {
    this.#running--;
    // Later, so that those who wait find the pause that this answer may bring.
    setImmediate(() => {
      for (const resume of this.#queue.splice(0)) resume();
    });
  }
}
