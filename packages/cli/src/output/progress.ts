// Progress on standard error: a bar on a terminal, plain lines elsewhere, and nothing for work that is quick.
import { createRequire } from 'node:module';
import type { Progress } from '@eris-depot/core';
import type { SingleBar } from 'cli-progress';
import { counted, formatBytes } from './amounts.js';
import { printable } from './notice.js';
import { stderr } from './streams.js';
import { isTerminal } from './style.js';

const TERMINAL = { firstMs: 300, everyMs: 100 };
const PLAIN = { firstMs: 2000, everyMs: 5000 };

function amountOf({ done, total, unit }: Progress): string {
  if (unit === 'bytes')
    return total === undefined ? formatBytes(done) : `${formatBytes(done)} of ${formatBytes(total)}`;
  return total === undefined ? counted(done, unit.replace(/s$/, '')) : `${done} of ${total} ${unit}`;
}

export class ProgressDisplay {
  #bar: SingleBar | undefined;
  #step = '';
  #due: number | undefined;

  show(progress: Progress): void {
    const pace = isTerminal() ? TERMINAL : PLAIN;
    this.#due ??= performance.now() + pace.firstMs;
    if (performance.now() < this.#due) return;
    this.#due = performance.now() + pace.everyMs;
    const step = printable(progress.step);
    if (!isTerminal()) {
      stderr.write(`${step}: ${amountOf(progress)}\n`);
      return;
    }
    if (step !== this.#step) this.clear();
    this.#step = step;
    this.#bar ??= startBar(progress.total !== undefined);
    this.#bar.setTotal(progress.total ?? 1);
    this.#bar.update(progress.done, { step, amount: amountOf(progress) });
    this.#bar.render();
  }

  /** Takes the bar off the screen, so that a line can be printed. The next progress brings it back. */
  clear(): void {
    this.#bar?.stop();
    this.#bar = undefined;
  }
}

function startBar(hasTotal: boolean): SingleBar {
  const library: typeof import('cli-progress') = createRequire(import.meta.url)('cli-progress');
  const format = hasTotal ? '{step} {bar} {amount}' : '{step} {amount}';
  const bar = new library.SingleBar(
    { format, barsize: 30, clearOnComplete: true, linewrap: true },
    library.Presets.shades_classic,
  );
  bar.start(1, 0, { step: '', amount: '' });
  return bar;
}
