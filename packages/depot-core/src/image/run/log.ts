// The text of a system's log.

// biome-ignore lint/suspicious/noControlCharactersInRegex: a terminal's control sequences start with Escape
const CONTROLS = /\x1b\[[0-?]*[ -/]*[@-~]|[^\P{Cc}\t\n]/gu;

/** Without colours, carriage returns and all that firmware sends to steer a terminal. */
export const plainText = (text: string): string => text.replace(CONTROLS, '');

const KEPT_LINES = 10_000;

/** The end of a log that may never stop growing. */
export class LogTail {
  #lines: string[] = [];

  add(line: string): void {
    if (this.#lines.push(line) > 2 * KEPT_LINES) this.#lines = this.lines();
  }

  lines(): string[] {
    return this.#lines.slice(-KEPT_LINES);
  }
}
