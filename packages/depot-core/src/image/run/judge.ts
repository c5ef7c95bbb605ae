// Holds a log against a test's criteria, line by line.
import type { Criteria, Criterion, Reading } from './criteria.js';

export interface Verdict {
  readonly passed: boolean;
  readonly reason: string;
}

/** Finds fragments of text one after the other in what it is fed, and keeps only as much as a fragment can span. */
class Matcher {
  readonly #ahead: string[];
  #unmatched = '';

  constructor(fragments: readonly string[]) {
    this.#ahead = fragments.filter((fragment) => fragment !== '').reverse();
  }

  /** The fragment that is waited for, or nothing when all have been found. */
  get awaited(): string | undefined {
    return this.#ahead.at(-1);
  }

  feed(text: string): void {
    this.#unmatched += text;
    for (let fragment = this.awaited; fragment !== undefined; fragment = this.awaited) {
      const at = this.#unmatched.indexOf(fragment);
      this.#unmatched = this.#unmatched.slice(at < 0 ? -fragment.length : at + fragment.length);
      if (at < 0) return;
      this.#ahead.pop();
    }
    this.#unmatched = '';
  }
}

/** A line of the test's log. `origin` is the label below the test, and empty for the test's own lines. */
interface Message {
  readonly origin: string;
  readonly text: string;
}

function messageOf(line: string, child: string): Message | undefined {
  const label = `[init -> ${child}`;
  if (!line.startsWith(label)) return undefined;
  const [, origin = '', text] = /^(?: -> (.*?))?\] ?(.*)$/s.exec(line.slice(label.length)) ?? [];
  return text === undefined ? undefined : { origin, text };
}

const splitAtStars = (text: string): string[] => text.split('*').map((fragment) => fragment.replaceAll('&#42;', '*'));

const READINGS: Record<Reading, { fragments(pattern: string): string[]; show(message: Message): string }> = {
  lines: {
    fragments: (pattern) =>
      pattern.split('\n').flatMap((raw) => {
        const line = raw.replace(/^[ \t]+/, '').trimEnd();
        return splitAtStars(line === '' || line.startsWith('*') ? line : `\n${line}`);
      }),
    show: ({ origin, text }) => `\n${origin === '' ? '' : `[${origin}] `}${text}`,
  },
  stream: {
    // The autopilot drops only tabs. Spaces that indent a pattern could never match there.
    fragments: (pattern) => splitAtStars(pattern.replace(/\n[ \t]*|\t/g, '')),
    show: ({ origin, text }) => `[init${origin === '' ? '' : ` -> ${origin}`}] ${text.replaceAll('\t', '')}`,
  },
};

export class Judge {
  readonly #criteria: Criteria;
  readonly #child: string;
  readonly #watches: { criterion: Criterion; reading: Reading; matcher: Matcher }[];

  /** `child` is what init calls the test. */
  constructor(criteria: Criteria, child: string) {
    this.#criteria = criteria;
    this.#child = child;
    this.#watches = criteria.events
      // If one line meets both kinds, the failure counts.
      .toSorted((a, b) => Number(a.passes) - Number(b.passes))
      .flatMap((criterion) =>
        criteria.readings.map((reading) => ({
          criterion,
          reading,
          matcher: new Matcher(READINGS[reading].fragments(criterion.pattern)),
        })),
      );
  }

  /** The verdict, if this line decides it. Lines of the kernel, of core and of the timer decide nothing. */
  read(line: string): Verdict | undefined {
    const exited = `[init] child "${this.#child}" exited with exit value `;
    if (line.startsWith(exited)) return this.#exit(line.slice(exited.length).trim(), line.slice('[init] '.length));
    const message = messageOf(line, this.#child);
    if (!message) return undefined;
    this.#feed(message, this.#criteria.readings);
    const met = this.#met(undefined);
    return met && { passed: met.passes, reason: met.passes ? 'log' : `log: ${message.text.trim()}` };
  }

  /** The verdict when the time is up. */
  timedOut(): Verdict {
    const { passes, seconds } = this.#criteria.timeout;
    return { passed: passes, reason: `timeout after ${seconds} s${passes ? '' : this.#lack()}` };
  }

  #feed(message: Message, readings: readonly Reading[]): void {
    for (const { criterion, reading, matcher } of this.#watches) {
      const shown = READINGS[reading].show(message);
      if (readings.includes(reading) && shown.startsWith(criterion.logPrefix)) matcher.feed(shown);
    }
  }

  #met(exit: string | undefined): Criterion | undefined {
    return this.#watches.find(({ criterion, matcher }) => criterion.exit === exit && matcher.awaited === undefined)
      ?.criterion;
  }

  #exit(value: string, text: string): Verdict | undefined {
    const { readings, timeout } = this.#criteria;
    this.#feed({ origin: '', text }, ['stream']);
    const met = this.#met(value) ?? this.#met(undefined);
    if (met) return { passed: met.passes, reason: `exit ${value}` };
    // The older rules do not look at exits. Nothing more will be logged, so only the timeout could pass the test.
    if (readings.includes('stream') && timeout.passes) return undefined;
    return { passed: false, reason: `exit ${value}${this.#lack()}` };
  }

  #lack(): string {
    const awaited = this.#watches.find(({ criterion }) => criterion.passes)?.matcher.awaited;
    return awaited === undefined ? '' : `, still waiting for "${awaited.trim().slice(0, 80)}"`;
  }
}
