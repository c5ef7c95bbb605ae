// Adds a line with function, file and line number to the log for each address of a fault or a backtrace.
import { describeError } from '../../../errors/describe.js';
import type { Notice } from '../../../errors/error.js';
import { runTool } from '../../../host/programs.js';
import { remembered } from '../../../task/memo.js';
import type { Task } from '../../../task/task.js';
import { plainText } from '../log.js';
import { addressSpaceOf, holds, type Placed, placedAt } from './address-space.js';
import { AddressReader, type CodeAddress } from './addresses.js';
import type { DebugInfo } from './debug-info.js';
import { toolFor } from './tools.js';
import { type Fault, parseFault } from './tracer.js';

/** A component that crashes again and again must not keep addr2line running for ever. */
const MOST_ADDRESSES = 500;

/** Gets each line to add. With that of a fault comes its function, file and line, if they are known. */
export type OnLocation = (line: string, fault?: string) => void;

/** The log never waits for this, since a test's time runs on while a dbg archive is fetched. */
export class CrashLocations {
  readonly #info: DebugInfo;
  readonly #folder: string;
  readonly #task: Task;
  readonly #onLine: OnLocation;
  readonly #reader = new AddressReader();
  readonly #files = new Map<string, Promise<string>>();
  readonly #told = new Set<string>();
  #queue = Promise.resolve();
  #count = 0;

  /** `folder` takes the files with symbols. */
  constructor(info: DebugInfo, folder: string, task: Task, onLine: OnLocation) {
    this.#info = info;
    this.#folder = folder;
    this.#task = task;
    this.#onLine = onLine;
  }

  readLog(line: string): void {
    const found = this.#reader.read(line);
    if (found) this.#enqueue(async () => this.#show(found, await this.#placeOf(found)));
  }

  readTracer(line: string): void {
    this.#enqueue(() => this.#showFault(parseFault(line)));
  }

  /** Resolves when all lines have been added. */
  settled(): Promise<void> {
    return this.#queue;
  }

  #enqueue(work: () => Promise<void>): void {
    if (this.#count++ >= MOST_ADDRESSES) return;
    this.#queue = this.#queue.then(work).catch((error: unknown) => {
      const { message, hint } = describeError(error);
      this.#warn({ code: 'no-symbols', message: `an address cannot be looked up: ${message}`, hint });
    });
  }

  #warn(warning: Notice): void {
    if (!this.#told.has(warning.message) && !this.#task.signal?.aborted) this.#task.onWarning?.(warning);
    this.#told.add(warning.message);
  }

  async #placeOf({ label, address }: Pick<CodeAddress, 'label' | 'address'>): Promise<Placed | undefined> {
    const program = (await this.#info.programs()).find((one) => one.label === label);
    if (!program) return undefined;
    const space = addressSpaceOf(program, this.#reader.libraries.get(label));
    const placed = space.find((one) => holds(one, address));
    if (!placed && program.libraries.some((library) => !space.some(({ code }) => code === library))) {
      const message = `only the dynamic linker knows where some libraries of "${label}" lie`;
      this.#warn({ code: 'no-symbols', message, hint: 'give its "config" node the attribute ld_verbose, set to yes' });
    }
    return placed;
  }

  async #showFault({ label, address, caller, mapping }: Fault): Promise<void> {
    const code = mapping && (await this.#info.codeNamed(mapping.name));
    const placed = code ? placedAt(code, mapping.start, mapping.offset) : await this.#placeOf({ label, address });
    if (placed) return this.#show({ label, address, isReturn: false }, placed);
    const call = { label, address: caller, isReturn: true };
    return this.#show(call, await this.#placeOf(call), true);
  }

  async #show(at: CodeAddress, placed: Placed | undefined, isFault = !at.isReturn): Promise<void> {
    if (!placed) return;
    const { code, base } = placed;
    const file = await remembered(this.#files, code.module.urn, () => this.#info.symbolFile(code, this.#folder));
    const asked = (at.address - base - (at.isReturn ? 1 : 0)).toString(16);
    const args = ['--functions', '--demangle', '--inlines', '-e', file, asked];
    const answer = await runTool(toolFor('addr2line', this.#info.arch), args, { signal: this.#task.signal });
    // Two lines for each function, from the innermost of those that were inlined to the one that holds them.
    const locations = [
      ...Buffer.from(answer)
        .toString()
        .matchAll(/^(.*)\n([^?\n].*):(\d+).*$/gm),
    ].map(([, name, path = '', line]) => `${name} at ${this.#info.sourceFile(path)}:${line}`);
    const [location = `${code.module.name}, which has no debug information`, ...outer] = locations;
    this.#onLine(
      plainText(`  0x${at.address.toString(16)} of "${at.label}" is in ${location}`),
      isFault && locations[0] ? plainText(location) : undefined,
    );
    for (const caller of outer.slice(-1)) this.#onLine(plainText(`    inlined into ${caller}`));
  }
}
