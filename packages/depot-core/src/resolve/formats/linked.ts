// Which libraries each ELF file of a system loads.
import { DepotError, type Detail } from '../../errors/error.js';
import { LINKER } from '../../genode/roms.js';
import { startStep, type Task } from '../../task/task.js';
import { nearest } from '../../text/nearest.js';
import { elfOfRom } from '../rom-content.js';
import type { Rom, System } from '../rom-map.js';
import { type RomScope, scopesOf } from './scopes.js';

const MAX_DEPTH = 100;

/** An ELF file among the ROMs of one scope. */
export interface Linked {
  readonly rom: Rom;
  readonly path: string;
  /** By the names in its `DT_NEEDED` entries, without the dynamic linker. */
  readonly libraries: ReadonlyMap<string, Linked>;
}

export interface LinkedScope extends RomScope {
  /** By label. Each comes after its libraries. */
  readonly files: ReadonlyMap<string, Linked>;
}

export async function linkedScopes(system: System, task: Task): Promise<LinkedScope[]> {
  const scopes = scopesOf(system.map);
  const roms = new Map(scopes.flatMap((scope) => [...scope.roms]).map(([name, rom]) => [rom.urn, { ...rom, name }]));
  const count = startStep(task, 'reading', 'ROMs', roms.size);
  const needs = new Map<string, readonly string[]>();
  for (const [urn, rom] of roms) {
    const elf = await elfOfRom(system, rom);
    if (elf) needs.set(urn, elf.needed);
    count();
  }
  return scopes.map((scope) => ({ ...scope, files: link(scope.roms, needs) }));
}

function link(roms: ReadonlyMap<string, Rom>, needs: ReadonlyMap<string, readonly string[]>): Map<string, Linked> {
  const files = new Map<string, Linked>();
  const visit = (label: string, rom: Rom, above: readonly string[]): Linked => {
    const known = files.get(label);
    if (known) return known;
    const path = rom.path ?? label;
    if (above.includes(label)) {
      const chain = [...above.slice(above.indexOf(label)), label].join(' -> ');
      throw new DepotError('library-cycle', `libraries need one another in a cycle: ${chain}`, {
        hint: 'a URN depends on those of the libraries, so link one of them without the other',
      });
    }
    if (above.length >= MAX_DEPTH) {
      throw new DepotError('libraries-too-deep', `${above[0]} needs a chain of more than ${MAX_DEPTH} libraries`, {
        hint: 'check that these are the files you meant',
      });
    }
    const libraries = new Map<string, Linked>();
    for (const name of needs.get(rom.urn) ?? []) {
      if (name === LINKER) continue;
      const library = roms.get(name);
      if (!library || !needs.has(library.urn)) throw unlinkable(path, name, library, roms);
      libraries.set(name, visit(name, library, [...above, label]));
    }
    const file = { rom, path, libraries };
    files.set(label, file);
    return file;
  };
  for (const [label, rom] of roms) if (needs.has(rom.urn)) visit(label, rom, []);
  return files;
}

function unlinkable(path: string, name: string, found: Rom | undefined, roms: ReadonlyMap<string, Rom>): DepotError {
  const fault = found ? `but ${found.path} is not an ELF file` : 'which is not among its ROMs';
  return new DepotError('missing-library', `${path} needs the library "${name}", ${fault}`, {
    details: found ? [] : nearest(name, roms.keys()).map((label): Detail => ['nearest', label]),
    hint: 'list the library in the content of the runtime; "depot check" shows all that is missing',
  });
}
