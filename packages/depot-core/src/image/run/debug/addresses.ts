// Finds the addresses of code in Genode's log: those of faults, and those of backtraces.
import { crashIn } from '../crashes.js';

export interface CodeAddress {
  /** The component in whose address space it lies. */
  readonly label: string;
  readonly address: number;
  /** A return address points behind the call, and so perhaps into the next line. */
  readonly isReturn: boolean;
}

/** A line of `Genode::backtrace()` has the place on the stack and the return address. */
const FRAME = /^ +[0-9a-f]+ +([0-9a-f]+)$/;

/** What the dynamic linker logs of each library under `ld_verbose`. */
const LIBRARY = /^ +0x([0-9a-f]+) \.\. 0x[0-9a-f]+: (\S+)$/;

export class AddressReader {
  /** By component and then by name, the addresses at which libraries are said to be loaded. */
  readonly libraries = new Map<string, Map<string, number>>();
  /** The component whose backtrace is being logged. */
  #tracing: string | undefined;

  read(line: string): CodeAddress | undefined {
    const [, label, text = ''] = /^\[(init[^\]]*)\] (.*)$/s.exec(line) ?? [];
    if (label !== undefined) return this.#readOwn(label, text);
    const component = crashIn(line)?.component;
    const ip = component && /\b(?:pf_)?ip=(?:0x)?([0-9a-f]+)/i.exec(line)?.[1];
    return component && ip ? { label: component, address: Number.parseInt(ip, 16), isReturn: false } : undefined;
  }

  #readOwn(label: string, text: string): CodeAddress | undefined {
    const [, base, name] = LIBRARY.exec(text) ?? [];
    if (base && name)
      this.libraries.set(label, (this.libraries.get(label) ?? new Map()).set(name, Number.parseInt(base, 16)));
    const frame = this.#tracing === label ? FRAME.exec(text)?.[1] : undefined;
    if (frame) return { label, address: Number.parseInt(frame, 16), isReturn: true };
    if (/\bbacktrace "[^"]*"$/.test(text)) this.#tracing = label;
    else if (this.#tracing === label) this.#tracing = undefined;
    return undefined;
  }
}
