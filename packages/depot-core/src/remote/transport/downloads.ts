// Getting a file from the first mirror that has it right: parallel, with bounded retries and failover.
import { setTimeout as sleep } from 'node:timers/promises';
import { DepotError, type Detail } from '../../errors/error.js';
import { ignoreRecoverable, isRecoverable, type RecoverableError } from '../../errors/recoverable.js';
import { limiter } from '../../task/limiter.js';
import type { Task } from '../../task/task.js';
import { absenceAt } from './absence.js';
import { type FaultKind, isTooLong, type Mirror, TransferError } from './mirror.js';
import type { Patience } from './pace.js';
import type { Spool } from './spool.js';

interface FileRequest<T> {
  readonly name: string;
  /** What the file is to the user, if its name does not say. */
  readonly what?: string | undefined;
  readonly maxBytes: number;
  /** Set for a file that is replaced from time to time. It is neither resumed nor taken from caches. */
  readonly fresh?: boolean | undefined;
  /** Set for a file that a fetch can do without. If it stalls, it is not asked for again, nor is the mirror given up. */
  readonly optional?: boolean | undefined;
  /** Verifies the bytes. A `RecoverableError` says that they are wrong. */
  readonly accept: (bytes: Uint8Array, mirror: Mirror) => T | Promise<T>;
}

/** Most files are small, so the time goes into round trips. `Pace` lowers it for a server that objects. */
export const DOWNLOADS_AT_ONCE = 24;
/** Longer files come one at a time, so that mirrors which send without end cannot fill the memory together. */
const SMALL_BYTES = 16 * 2 ** 20;
/** So do all files past their first MiB, while this much is on its way. */
const CROWDED_BYTES = 64 * 2 ** 20;
const PAUSE_MS = 200;
/** How often one mirror is asked for one file, by what went wrong. */
const ATTEMPTS: Readonly<Record<FaultKind | 'wrong', number>> = {
  interrupted: 3,
  stalled: 2,
  wrong: 2,
  unreachable: 1,
  refused: 1,
  'too-long': 1,
};

const kindOf = (fault: Error): FaultKind | 'wrong' => (fault instanceof TransferError ? fault.kind : 'wrong');

/** A turn that work takes when it is already under way. `take` gives nothing if it has been called before. */
function lateTurn(inTurn: ReturnType<typeof limiter>): { take(): Promise<void> | undefined; end(): void } {
  let isTaken = false;
  let end = (): void => {};
  const ended = new Promise<void>((resolve) => {
    end = resolve;
  });
  const take = (): Promise<void> | undefined => {
    if (isTaken) return undefined;
    isTaken = true;
    return new Promise((begin) => void inTurn(() => Promise.all([begin(), ended])));
  };
  return { take, end };
}

export class Downloads {
  /** The bytes that have arrived, right or wrong. */
  moved = 0;
  /** The bytes of accepted files that an earlier fetch had left in the spool. */
  resumed = 0;
  onBytes: ((count: number) => void) | undefined;
  #underWay = 0;
  readonly #task: Task;
  readonly #spool: Spool | undefined;
  readonly #inTurn = limiter(DOWNLOADS_AT_ONCE);
  readonly #inTurnIfLarge = limiter(1);
  /** By file: the lowest offset at which bytes have arrived. What lies before it is from an earlier fetch. */
  readonly #starts = new Map<string, number>();
  // By location: its failures, whether it has answered since a file last stalled, and why it is no longer asked.
  readonly #faults = new Map<string, number>();
  readonly #answering = new Set<string>();
  readonly #givenUp = new Map<string, RecoverableError>();

  constructor(task: Task, spool?: Spool) {
    this.#task = task;
    this.#spool = spool;
  }

  /** Nothing if no mirror has the file. If some fail and none has it right, the error says what each did. */
  async get<T>(
    mirrors: readonly Mirror[],
    request: FileRequest<T>,
    signal = this.#task.signal,
  ): Promise<T | undefined> {
    const failures = new Map<Mirror, RecoverableError>();
    const faultsOf = ({ location }: Mirror): number => this.#faults.get(location) ?? 0;
    let hopeful = [...mirrors];
    for (let attempt = 1; hopeful.length > 0; attempt++) {
      if (attempt > 1) await sleep(PAUSE_MS * (attempt - 1) ** 2, undefined, { signal });
      const again: Mirror[] = [];
      // A busy mirror is waited for only after the others have been asked.
      const impatient = attempt === 1 && hopeful.length > 1;
      for (const mirror of hopeful.toSorted((a, b) => faultsOf(a) - faultsOf(b))) {
        try {
          const found = await this.#attempt(mirror, request, { attempt, impatient, signal });
          failures.delete(mirror);
          this.#answering.add(mirror.location);
          if (!found) continue;
          for (const [other, fault] of failures) this.#warn(other, request, fault);
          this.#countResumed(request.name, found.length);
          return found.value;
        } catch (fault) {
          signal?.throwIfAborted();
          if (!isRecoverable(fault)) throw fault;
          failures.set(mirror, fault);
          const kind = kindOf(fault);
          if (kind === 'stalled' && request.optional) continue;
          if (attempt < ATTEMPTS[kind]) again.push(mirror);
          else if (this.#isHopeless(mirror, kind)) this.#givenUp.set(mirror.location, fault);
        }
      }
      hopeful = again;
    }
    if (failures.size === 0) return undefined;
    throw failureOf(request, mirrors, failures);
  }

  /** The length of a file at the first mirror that tells it. */
  async sizeOf(mirrors: readonly Mirror[], name: string): Promise<number | undefined> {
    for (const mirror of mirrors.filter(({ location }) => !this.#givenUp.has(location))) {
      const size = await this.#inTurn(async () => mirror.sizeOf?.(name)).catch(ignoreRecoverable);
      if (size !== undefined) return size;
    }
    return undefined;
  }

  async #attempt<T>(
    mirror: Mirror,
    { name, maxBytes, fresh, accept }: FileRequest<T>,
    { attempt, impatient, signal }: Patience & { readonly attempt: number },
  ): Promise<{ value: T; length: number } | undefined> {
    const spool = fresh ? undefined : this.#spool;
    const accepted = async (bytes: Uint8Array): Promise<{ value: T; length: number }> => ({
      value: await accept(bytes, mirror),
      length: bytes.length,
    });
    const prefix = spool?.read(name);
    const earlier = prefix?.length ? await accepted(prefix).catch(ignoreRecoverable) : undefined;
    if (earlier) return earlier;

    let [reached, received] = [0, 0];
    const largeTurn = lateTurn(this.#inTurnIfLarge);
    let isEncoded = false;
    const onEncoded = (count: number): void => {
      isEncoded = true;
      this.moved += count;
    };
    const onChunk = (chunk: Uint8Array, offset: number): unknown => {
      reached = offset;
      this.#starts.set(name, Math.min(offset, this.#starts.get(name) ?? offset));
      if (mirror.location.includes('://')) spool?.write(name, chunk, offset);
      if (!isEncoded) this.moved += chunk.length;
      this.#underWay += chunk.length;
      received += chunk.length;
      const most = this.#underWay > CROWDED_BYTES ? 2 ** 20 : SMALL_BYTES;
      if (!signal?.aborted) this.onBytes?.(chunk.length);
      // The connection is kept while the download waits, so that the file is asked for only once.
      return offset + chunk.length > most ? largeTurn.take() : undefined;
    };
    const bytes = await this.#inTurn(async () => {
      if (prefix && prefix.length > SMALL_BYTES) await largeTurn.take();
      const reason = this.#givenUp.get(mirror.location);
      if (reason) throw reason;
      const options = { maxBytes, signal, prefix, onChunk, onEncoded, impatient, fresh: fresh || attempt > 1 };
      return mirror.read(name, options);
    })
      .finally(() => {
        this.#underWay -= received;
        largeTurn.end();
      })
      .catch((fault: unknown) => {
        if (!isTooLong(fault)) throw fault;
        spool?.drop(name);
        if (reached > SMALL_BYTES) this.#givenUp.set(mirror.location, fault);
        throw fault;
      });
    try {
      return bytes && (await accepted(bytes));
    } catch (fault) {
      if (isRecoverable(fault)) spool?.drop(name);
      throw fault;
    }
  }

  #countResumed(name: string, length: number): void {
    const count = this.#starts.get(name) ?? length;
    this.#starts.set(name, 0);
    if (!this.#spool || count === 0) return;
    this.resumed += count;
    this.onBytes?.(count);
  }

  /** One file that stalls says little of a mirror that has answered for others, and may serve other providers. */
  #isHopeless({ location }: Mirror, kind: FaultKind | 'wrong'): boolean {
    if (kind !== 'stalled') return kind === 'unreachable';
    const isFirstSinceAnswer = this.#answering.delete(location);
    return !isFirstSinceAnswer;
  }

  /** Says once that a mirror is at fault, and puts it behind the others. */
  #warn(mirror: Mirror, request: FileRequest<unknown>, fault: Error): void {
    const earlier = this.#faults.get(mirror.location) ?? 0;
    this.#faults.set(mirror.location, earlier + 1);
    if (earlier > 0) return;
    this.#task.onWarning?.({
      code: 'bad-mirror',
      message: `${mirror.location} failed for ${request.what ?? request.name}: ${fault.message}`,
      hint: 'another mirror had it',
    });
  }
}

function failureOf(
  request: FileRequest<unknown>,
  mirrors: readonly Mirror[],
  failures: ReadonlyMap<Mirror, RecoverableError>,
): DepotError {
  const faults = [...failures.values()];
  const cause = faults.find((fault) => kindOf(fault) === 'wrong') ?? (faults[0] as DepotError);
  const each = mirrors.map(
    (mirror): Detail => [mirror.location, failures.get(mirror)?.message ?? `it is not there${absenceAt([mirror])}`],
  );
  const from = mirrors.length === 1 ? ` from ${mirrors[0]?.location}` : '';
  return new DepotError(cause.code, `cannot get ${request.what ?? request.name}${from}: ${cause.message}`, {
    details: [...(mirrors.length > 1 ? each : []), ...(cause instanceof DepotError ? cause.details : [])],
    hint: cause.hint ?? 'check the address, try again later, or use another mirror',
    cause,
  });
}
