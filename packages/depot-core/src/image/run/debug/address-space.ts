// Where Genode's dynamic linker puts a program and its libraries (repos/base/src/lib/ldso).
import type { Code, Program } from './debug-info.js';

export interface Placed {
  readonly code: Code;
  /** What is added to the addresses in the file. */
  readonly base: number;
}

const PAGE = 4096;

/** These go to the end of the linker's area, whose size differs between releases. Only the log can tell where that is. */
const RESIDENT = /^(?:(?:libc|libm|posix)\.lib\.so$|vfs)/;

function endOf({ elf }: Code): number {
  const end = Math.max(0, ...elf.segments.map(({ address, memorySize }) => address + memorySize));
  return Math.ceil(end / PAGE) * PAGE;
}

/** Depth first, and `posix.lib.so` before the others. */
function loadOrder({ binary, libraries }: Program): Code[] {
  const order = new Set<Code>();
  const load = ({ elf: { needed } }: Code): void => {
    for (const name of [...needed.filter((name) => name === 'posix.lib.so'), ...needed]) {
      const library = libraries.find(({ module }) => module.name === name);
      if (!library || order.has(library)) continue;
      order.add(library);
      load(library);
    }
  };
  load(binary);
  return [...order];
}

/** All code whose place is certain. `logged` has the addresses of libraries that the linker has told. */
export function addressSpaceOf(program: Program, logged: ReadonlyMap<string, number> = new Map()): Placed[] {
  const { binary, linker, libraries, preloads } = program;
  const bases = new Map<Code, number>([binary, ...(linker ? [linker] : [])].map((code) => [code, 0]));
  let next = endOf(binary);
  for (const library of preloads ? [] : loadOrder(program)) {
    if (RESIDENT.test(library.module.name)) continue;
    bases.set(library, next);
    next += endOf(library);
  }
  for (const library of libraries) {
    const base = logged.get(library.module.name);
    if (base !== undefined) bases.set(library, base);
  }
  return [...bases].map(([code, base]) => ({ code, base }));
}

const EXECUTABLE = 1;

type Range = [start: number, end: number];

const rangesOf = ({ code, base }: Placed): Range[] =>
  code.elf.segments
    .filter(({ flags }) => flags & EXECUTABLE)
    .map(({ address, memorySize }) => [base + address, base + address + memorySize]);

export const holds = (placed: Placed, address: number): boolean =>
  rangesOf(placed).some(([start, end]) => address >= start && address < end);

/** Where any of these programs or their libraries has code, in ranges that do not overlap. */
export function codeRangesOf(programs: readonly Program[]): Range[] {
  const all = programs.flatMap((program) => addressSpaceOf({ ...program, linker: undefined }).flatMap(rangesOf));
  const merged: Range[] = [];
  for (const [start, end] of all.sort(([a], [b]) => a - b)) {
    const last = merged.at(-1);
    if (last && start <= last[1]) last[1] = Math.max(last[1], end);
    else merged.push([start, end]);
  }
  return merged;
}

/** The place of code of which the part from `offset` on is known to be mapped at `start`. */
export function placedAt(code: Code, start: number, offset: number): Placed | undefined {
  const segment = code.elf.segments.find(({ flags }) => flags & EXECUTABLE);
  return segment && { code, base: start - offset + segment.offset - segment.address };
}
