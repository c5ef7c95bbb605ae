// Tells from the log whether a test lives on after one of its children has crashed.
import type { Crash } from './crashes.js';
import type { Criteria } from './criteria.js';

const withoutNumbers = (text: string): string => text.replace(/0x[0-9a-f]+|\d+/gi, '0').trim();

const isWithin = (label: string, outer: string): boolean => `${label} -> `.startsWith(`${outer} -> `);

export class Aftermath {
  readonly crash: Crash;
  readonly #test: string;
  readonly #awaited: readonly string[];
  /** How often bystanders have logged each line, numbers aside. */
  readonly #counts = new Map<string, number>();
  #isLed = false;

  /** `child` is what init calls the test. */
  constructor(crash: Crash, child: string, { events }: Criteria) {
    this.crash = crash;
    this.#test = `init -> ${child}`;
    this.#awaited = events.filter(({ passes }) => passes).map(({ pattern }) => withoutNumbers(pattern));
  }

  read(line: string): void {
    const [, label = '', text = ''] = /^\[(init[^\]]*)\] ?(.*)$/s.exec(line) ?? [];
    const { component = this.#test } = this.crash;
    if (!isWithin(label, this.#test) || label === this.crash.component) return;
    if (/^child "[^"]*" exited with exit value /.test(text)) return;
    const said = withoutNumbers(text);
    const key = `${label}] ${said}`;
    if (isWithin(component, label) || this.#awaited.some((pattern) => pattern.includes(said))) this.#isLed = true;
    else this.#counts.set(key, (this.#counts.get(key) ?? 0) + 1);
  }

  /**
   * Whether a parent of the crashed child has logged, or anybody what the test waits for, or something new. A bystander
   * that only repeats itself, such as a clock, would do so in a stuck test too.
   */
  get showsLife(): boolean {
    return this.#isLed || [...this.#counts.values()].includes(1);
  }
}
