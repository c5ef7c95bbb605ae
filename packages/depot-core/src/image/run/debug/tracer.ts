// The tracer, a small C program under which core runs on Linux. It tells the address of each fault.
import { spawnSync } from 'node:child_process';
import { basename } from 'node:path';
import { fileURLToPath } from 'node:url';

export interface Fault {
  readonly label: string;
  readonly address: number;
  /** The word on top of the stack. After a call of a bad pointer on x86, that is the return address. */
  readonly caller: number;
  /** The file that is mapped at the address. */
  readonly mapping: { readonly start: number; readonly offset: number; readonly name: string } | undefined;
}

/** Absent if the package was built without a C compiler, or for another C library. */
export function findTracer(): string | undefined {
  const file = fileURLToPath(new URL(`./tracer-${process.platform}-${process.arch}`, import.meta.url));
  return spawnSync(file, { stdio: 'ignore' }).status === 0 ? file : undefined;
}

/** What a component's process is called. */
export const PROCESS_PREFIX = '[Genode] ';

export function parseFault(line: string): Fault {
  const hex = (digits = ''): number => Number.parseInt(digits, 16);
  const [address, caller, name = '', map = ''] = line.split('\t');
  const [, start, offset, path] = /^(\w+)-\w+ \S+ (\w+) \S+ \d+ +(\/.*\S)/.exec(map) ?? [];
  return {
    label: name.startsWith(PROCESS_PREFIX) ? name.slice(PROCESS_PREFIX.length) : 'core',
    address: hex(address),
    caller: hex(caller),
    mapping: path ? { start: hex(start), offset: hex(offset), name: basename(path) } : undefined,
  };
}
