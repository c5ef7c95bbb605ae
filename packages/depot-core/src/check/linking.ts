// Loads a program and its libraries as Genode's dynamic linker would, and looks for each symbol.
import type { Elf } from '../elf/elf.js';
import type { Notice, Place } from '../errors/error.js';
import { ROM_NAME_BYTES } from '../errors/limits.js';
import { LINKER } from '../genode/roms.js';
import { fileOf } from '../resolve/rom-content.js';
import type { Module } from './contents.js';
import { nameTooLong } from './limits.js';
import type { Severity } from './problem.js';
import type { Check } from './subject.js';

export interface Loaded {
  readonly module: Module;
  readonly elf: Elf;
}

/** A library as it is asked for. */
export interface Library {
  readonly name: string;
  /** What messages call it, if not by that name. */
  readonly title?: string | undefined;
  readonly neededBy?: Module | undefined;
  readonly place?: Place | undefined;
}

/** The address space of one component. */
export interface AddressSpace {
  /** Finds a library, or reports why not. */
  readonly find: (library: Library) => Module | undefined;
  readonly place: Place | undefined;
  readonly severity: Severity;
  /** Absent where the surrounding system supplies it. */
  readonly linker: Elf | undefined;
  /** By name. A library that is missing or cannot be read is `undefined`: it might define any symbol. */
  readonly objects: Map<string, Loaded | undefined>;
}

/** What Genode's linker defines: its own API, the C++ run time and a few C functions. */
const OF_THE_LINKER =
  /6Genode|5Timer|^_Z(d|\d|N?K?St|T[ISV](N?St|P*V?K?D?[a-z]$))|cxx|^_Unwind|^__|^dl_|^mem(cpy|move|set)$|^(lx_environ|stdout_reconnect|wait_for_continue)$/;

const ENTRY_POINT = '_ZN9Component9constructERN6Genode3EnvE';
const [READ_EXECUTE, READ_WRITE] = [5, 6];

/** The ELF file in a ROM, if it is one that the arch can run. */
export async function openElf(check: Check, module: Module, severity: Severity): Promise<Loaded | undefined> {
  const { arch, findings } = check;
  const file = fileOf(module);
  check.loaded.add(module.urn);
  let elf: Elf | undefined;
  try {
    elf = await check.contents.elf(module);
  } catch (error) {
    return findings.addRefusal(error);
  }
  if (!elf) {
    check.notElf.add(file);
    return undefined;
  }
  if (elf.arches.includes(arch)) return { module, elf };
  findings.add(severity, {
    code: 'wrong-arch',
    message: `${file} is built for ${elf.machine}, not for ${arch}`,
    place: { file },
    hint: `build the archive for ${arch}`,
  });
}

/** Whether the programs are Genode's own kind, to which the peculiar rules of its linker apply. */
export async function isGenode(check: Check, { linker }: Pick<AddressSpace, 'linker'>): Promise<boolean> {
  const linkers = linker ? [linker] : await check.spareLinkers();
  return linkers.some(({ defined }) => defined.has('_ZN6Genode13Shared_objectD1Ev'));
}

function whyUnloadable({ dynamic, hashed, segments }: Elf): [why: string, hint: string] | undefined {
  if (!dynamic) return ['it is linked statically', 'link it dynamically, or start it with "ld: no"'];
  if (!hashed) return ['it has no DT_HASH table', 'link it with --hash-style=sysv'];
  if (segments.every(({ flags }) => flags === READ_EXECUTE || flags === READ_WRITE)) return undefined;
  return ['a segment is neither read-execute nor read-write', "link it with Genode's linker script"];
}

async function reportUnloadable(check: Check, space: AddressSpace, { module, elf }: Loaded): Promise<void> {
  const [why, hint] = whyUnloadable(elf) ?? [];
  if (!why || !(await isGenode(check, space))) return;
  const file = fileOf(module);
  const message = `Genode's dynamic linker cannot load ${file}: ${why}`;
  check.findings.add(space.severity, { code: 'unloadable-elf', message, place: { file }, hint });
}

/** `depot pin` names a library by its URN, of which the linker asks for as much as fits into a name. */
function unpinned({ outside }: Check, library: Library): Library {
  if (!library.name.startsWith('urn:eris:')) return library;
  const [label] = [...outside.roms].find(([name, { urn }]) => urn === library.name && !name.startsWith('urn:')) ?? [];
  const title = label ?? `pinned by ${library.neededBy?.name}`;
  return { ...library, name: library.name.slice(0, ROM_NAME_BYTES), title };
}

/** Loads libraries and all that they need. Returns them, and those among them that were there already. */
async function loadClosure(
  check: Check,
  space: AddressSpace,
  first: readonly Library[],
): Promise<(Loaded | undefined)[]> {
  const closure = new Map<string, Loaded | undefined>();
  const queue = [...first];
  for (const next of queue) {
    const wanted = unpinned(check, next);
    const name = wanted.name.slice(wanted.name.lastIndexOf('/') + 1);
    if (name === LINKER || closure.has(name)) continue;
    if (!space.objects.has(name)) {
      const long = nameTooLong('library', wanted.name, wanted.place ?? space.place);
      if (long) check.findings.add(space.severity, long);
      const module = long ? undefined : space.find(wanted);
      const loaded = module && (await openElf(check, module, space.severity));
      if (loaded) await reportUnloadable(check, space, loaded);
      space.objects.set(name, loaded);
    }
    const loaded = space.objects.get(name);
    closure.set(name, loaded);
    for (const needed of loaded?.elf.needed ?? [])
      queue.push({ name: needed, neededBy: loaded?.module, place: wanted.place });
  }
  return [...closure.values()];
}

function undefinedSymbols({ module }: Loaded, symbols: readonly string[], certain: boolean): Notice {
  const file = fileOf(module);
  const others = symbols.length > 1 ? ` and ${symbols.length - 1} more` : '';
  return {
    code: 'undefined-symbol',
    message: `${file} needs the symbol ${symbols[0]}${others}, which none of the loaded libraries defines`,
    place: { file },
    details: symbols.slice(1, 10).map((symbol) => ['also', symbol]),
    hint: certain
      ? 'build it and its libraries against the same versions of their APIs'
      : `unless ${LINKER} has it, the component fails; "depot check --board BOARD" tells`,
  };
}

/** Every strong import of `objects` has to be defined in `scope` or by the linker. */
async function bindSymbols(
  check: Check,
  space: AddressSpace,
  objects: readonly (Loaded | undefined)[],
  scope: readonly (Loaded | undefined)[],
): Promise<void> {
  if (scope.includes(undefined)) return;
  const { linker } = space;
  const linkers = linker ? [linker] : await check.spareLinkers();
  const definers = [...linkers, ...scope.map((loaded) => loaded?.elf)];
  for (const object of objects) {
    const lacking = [...(object?.elf.imported ?? [])]
      .filter(([symbol, binding]) => binding === 'strong' && !definers.some((elf) => elf?.defined.has(symbol)))
      .map(([symbol]) => symbol)
      .filter((symbol) => linker || !OF_THE_LINKER.test(symbol));
    if (!object || lacking.length === 0) continue;
    const certain = linkers.length > 0;
    check.findings.add(certain ? space.severity : 'warning', undefinedSymbols(object, lacking, certain));
  }
}

/** Starts a program, with the libraries that its configuration preloads. Returns all that is then loaded. */
export async function loadProgram(
  check: Check,
  space: AddressSpace,
  program: Loaded | undefined,
  preloads: readonly Library[],
): Promise<(Loaded | undefined)[]> {
  if (program) await reportUnloadable(check, space, program);
  const needed = program?.elf.needed.map((name) => ({ name, neededBy: program.module })) ?? [];
  const scope = [program, ...(await loadClosure(check, space, [...preloads, ...needed]))];
  await bindSymbols(check, space, scope, scope);
  const startless = program?.elf.dynamic && scope.every((loaded) => loaded && !loaded.elf.defined.has(ENTRY_POINT));
  if (startless && (await isGenode(check, space))) {
    const file = fileOf(program.module);
    check.findings.add(space.severity, {
      code: 'unloadable-elf',
      message: `${file} is no component: neither it nor its libraries define Component::construct`,
      place: { file },
      hint: 'name a program as the binary; one with a main function needs the library posix',
    });
  }
  return scope;
}

/** Opens a library in a running program. It sees its own libraries and the program's, but no other plugin's. */
export async function loadPlugin(
  check: Check,
  space: AddressSpace,
  plugin: Library,
  scope: readonly (Loaded | undefined)[],
): Promise<void> {
  const closure = await loadClosure(check, space, [plugin]);
  const added = closure.filter((loaded) => !scope.includes(loaded));
  await bindSymbols(check, space, added, [...closure, ...scope]);
}
