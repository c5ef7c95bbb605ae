import type { Code } from './codes.js';

/** A place in a file that a user wrote. */
export interface Place {
  readonly file: string;
  readonly line?: number | undefined;
}

/** A labelled line below a message, such as `["asked for in", "ada/pkg/editor/3/runtime:7"]`. */
export type Detail = readonly [label: string, value: string];

/** What happened, to what, and what to do next. Errors and warnings share this shape. */
export interface Notice {
  /** Stable, for programs to match on. docs/reference/errors.md lists them. */
  readonly code: Code;
  readonly message: string;
  readonly place?: Place | undefined;
  readonly details?: readonly Detail[] | undefined;
  readonly hint?: string | undefined;
  /** The steps that `hint` joins, where not every command offers all of them. */
  readonly ways?: readonly string[] | undefined;
}

/** For a hint whose flags only some commands have. Each way has to make sense without the others. */
export const waysOut = (...ways: string[]): Pick<Notice, 'hint' | 'ways'> => ({ hint: ways.join(', or '), ways });

const MOST_CHARACTERS = 1000;

/** Both ends are kept, since the words of a message stand around the input that it quotes. */
function clippedText(text: string): string {
  if (text.length <= MOST_CHARACTERS) return text;
  const kept = MOST_CHARACTERS * 0.3;
  return `${text.slice(0, kept)}[… ${text.length - 2 * kept} more characters …]${text.slice(-kept)}`;
}

/** A notice that stays readable, however long the input is that it quotes. */
export function clipped<T extends Notice>(notice: T): T {
  const { message, details, hint } = notice;
  return {
    ...notice,
    message: clippedText(message),
    details: details && shortened(details, 500).map(([label, value]) => [clippedText(label), clippedText(value)]),
    hint: hint && clippedText(hint),
  };
}

/** Every failure that the core expects. Faults in ERIS content arrive as `ErisError`. */
export class DepotError extends Error implements Notice {
  override readonly name = 'DepotError';
  readonly code: Code;
  readonly place: Place | undefined;
  readonly details: readonly Detail[];
  readonly hint: string | undefined;
  readonly ways?: readonly string[] | undefined;

  constructor(code: Code, message: string, more: Omit<Notice, 'code' | 'message'> & ErrorOptions = {}) {
    const notice = clipped({ ...more, code, message });
    super(notice.message, 'cause' in more ? { cause: more.cause } : {});
    this.code = code;
    this.place = more.place;
    this.details = notice.details ?? [];
    this.hint = notice.hint;
    this.ways = more.ways;
  }
}

/** The same failure, told with more knowledge, such as the place that led to it. */
export function retold(cause: Notice, changes: Partial<Notice>): DepotError {
  const { code, message, ...more } = { ...cause, message: cause.message, ...changes };
  return new DepotError(code, message, { ...more, cause });
}

/** Operands or options that make no sense. The command exits with 2 for these. */
export const usageError = (message: string, hint?: string): DepotError => new DepotError('usage', message, { hint });

/** The short form of a notice, which the results of operations hold. */
export type Fault = Pick<Notice, 'code' | 'message'>;

export const briefly = ({ code, message }: Notice): Fault => ({ code, message: clippedText(message) });

/** The first details, and how many more there are. */
export function shortened(details: readonly Detail[], most = 20): readonly Detail[] {
  return details.length > most ? [...details.slice(0, most), ['and', `${details.length - most} more`]] : details;
}

/** Throws if there are problems. The first leads, and the others become lines below it. */
export function refuseIfAny(problems: readonly Notice[]): void {
  const [first, ...others] = problems;
  if (!first) return;
  const lineOf = ({ place, message }: Notice): string => (place ? `${formatPlace(place)}: ${message}` : message);
  const lines = [...new Set(others.map(lineOf))].filter((line) => line !== lineOf(first));
  const also = lines.map((line): Detail => ['also', line]);
  const details = [...(first.details ?? []), ...shortened(also)];
  throw new DepotError(first.code, first.message, { ...first, details });
}

export function formatPlace(place: Place): string {
  return place.line === undefined ? place.file : `${place.file}:${place.line}`;
}

/** The `code` of any error, such as `ENOENT`. */
export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;
}

/** For `.catch()`: a path that does not exist gives `undefined`, and every other failure is passed on. */
export function unlessAbsent(error: unknown): undefined {
  if (codeOf(error) !== 'ENOENT') throw error;
}

export const isSystemFault = (error: unknown): error is NodeJS.ErrnoException =>
  error instanceof Error && 'syscall' in error;

/** For work on a cache, which another command may clear at any time. A fault of the system gives `undefined`. */
export function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    if (!isSystemFault(error)) throw error;
    return undefined;
  }
}

export function isReadOnly(error: unknown): boolean {
  return ['EROFS', 'EACCES', 'EPERM'].includes(codeOf(error) ?? '');
}

/** Tells a full disk by the error's message, since LevelDB's errors have no code for it. */
export function isDiskFull(error: unknown): boolean {
  return (
    error instanceof Error &&
    (/no space left|quota exceeded|file too large/i.test(error.message) || isDiskFull(error.cause))
  );
}

export const isUnwritable = (error: unknown): boolean => isReadOnly(error) || isDiskFull(error);
