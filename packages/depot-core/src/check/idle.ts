// Binaries that no known component loads. They may be started or opened at run time, with the ROMs around them.

import { LINKER } from '../genode/roms.js';
import { fileOf } from '../resolve/rom-content.js';
import type { Module } from './contents.js';
import { type AddressSpace, loadProgram, openElf } from './linking.js';
import { unlessRefused } from './problem.js';
import type { Check } from './subject.js';

async function checkIdle(check: Check, module: Module, byName: ReadonlyMap<string, Module>): Promise<void> {
  const file = fileOf(module);
  const isCore = check.outside.isCore && module.name === 'core';
  const listed = check.listed.has(file);
  // A damaged core is an error. Any other damaged ELF file may be mere data, such as firmware, and gets a warning.
  const report = (error: unknown): undefined => check.findings.addRefusal(error, isCore ? 'error' : 'warning');
  const elf = await check.contents.elf(module).catch(isCore || listed ? report : unlessRefused);
  if (!elf || (!elf.dynamic && !isCore)) return;
  const loaded = await openElf(check, module, listed || isCore ? 'error' : 'warning');
  const isProgram = elf.interpreter === LINKER;
  if (!loaded || !listed || (elf.interpreter !== undefined && !isProgram)) return;

  const severity = isProgram ? 'error' : 'warning';
  const find: AddressSpace['find'] = ({ name, title = name, neededBy = module }) => {
    const found = byName.get(name) ?? byName.get(title);
    if (found || check.missing.has(name) || check.outside.offers('ROM', name)) return found;
    check.findings.add(severity, {
      code: 'missing-library',
      message: `${fileOf(neededBy)} needs the library "${title}", which is not in the ROM map`,
      place: { file: fileOf(neededBy) },
      hint: 'list it in the runtime\'s "content" and its archive in "archives"',
    });
  };
  const linkerModule = byName.get(LINKER);
  const linker = linkerModule && (await openElf(check, linkerModule, 'error'))?.elf;
  const space: AddressSpace = { find, linker, severity, place: { file }, objects: new Map() };
  const libraries = elf.needed.map((name) => ({ name, neededBy: module }));
  if (isProgram) await loadProgram(check, space, loaded, []);
  // A library may count on symbols of whichever program opens it.
  else await loadProgram(check, space, undefined, libraries);
}

export async function checkIdleBinaries(check: Check): Promise<void> {
  const modules = [...check.outside.roms].map(([name, rom]) => ({ ...rom, name }));
  const byName = new Map([
    ...modules.map((module) => [fileOf(module).split('/').at(-1) ?? '', module] as const),
    ...modules.map((module) => [module.name, module] as const),
  ]);
  const idle = modules.filter(({ urn, path }) => !check.loaded.has(urn) && path?.split('/')[1] === 'bin');
  for (const module of idle) await checkIdle(check, module, byName);
}
