// Resolves one pkg into its ROM map and, for a board, into a system that boots.

import { writeClosure } from '../archive/closure.js';
import { generatedOver } from '../archive/generated.js';
import { describeMissing } from '../archive/graph.js';
import { presentPathOf } from '../archive/lookup.js';
import { parseArchiveName } from '../archive/path.js';
import type { ArchiveReader } from '../archive/reader.js';
import { DepotError } from '../errors/error.js';
import type { Task } from '../task/task.js';
import { bootRoms } from './boot.js';
import { oneArch } from './one-arch.js';
import { romsOfPkg } from './pkg-roms.js';
import { type FinderOptions, RomFinder } from './rom-lookup.js';
import type { System } from './rom-map.js';
import { archivesOf, lookUp, type Named, onlyPkg, type SelectOptions, selectNamed } from './selection.js';

export interface ResolveOptions extends Omit<SelectOptions, 'arches' | 'binary' | 'source' | 'debug'>, FinderOptions {
  readonly arch?: string | undefined;
  /** Which pkg of a closure is meant, if it is not the only one at its top. */
  readonly pkg?: string | undefined;
}

function chosenIn({ reader, urn, wanted }: Named, pkg: string, { onNote }: Task): Promise<Named> {
  if (urn !== undefined) return lookUp(reader, [pkg], { onNote });
  throw new DepotError('not-a-closure', `${wanted[0]?.path} is not a closure, so there is no pkg to choose in it`, {
    hint: 'leave out --pkg',
  });
}

/** Resolves a pkg, or the pkg at the top of a closure URN. What is missing is in `problems`; it is not thrown. */
export async function resolvePkg(
  archives: ArchiveReader,
  pkgOrUrn: string,
  options: ResolveOptions = {},
): Promise<System> {
  const named = await lookUp(archives, [pkgOrUrn], options);
  const { reader } = named;
  const wanted = await onlyPkg(options.pkg === undefined ? named : await chosenIn(named, options.pkg, options));
  const pkg = presentPathOf(reader, parseArchiveName(wanted.path));
  if (options.arch && wanted.arch && options.arch !== wanted.arch) {
    throw new DepotError('wrong-arch', `${options.pkg ?? pkgOrUrn} is for ${wanted.arch}, not for ${options.arch}`, {
      hint: 'leave out --arch',
    });
  }
  const arch = oneArch(reader, pkg, {
    arch: options.arch ?? wanted.arch,
    board: options.board,
    mayImply: named.urn !== undefined,
  });
  const selection = await selectNamed(
    { reader, wanted: [{ path: pkg }] },
    { ...options, arches: [arch], binary: true },
  );

  const finder = new RomFinder(reader, arch, options);
  const generated = generatedOver(reader.blocks);
  const own = await romsOfPkg(reader, finder, pkg);
  const { baseSystem } = selection;
  const { roms, environment, missing } = baseSystem ? await bootRoms(own, baseSystem, finder, generated, options) : own;
  const closure = await writeClosure(archivesOf(selection), generated);
  return {
    map: {
      arch,
      ...(baseSystem && { board: baseSystem.board, kernel: baseSystem.kernel, closure }),
      runtime: own.runtime?.summary,
      roms: Object.fromEntries(roms),
      environment,
      missing: [...missing.keys()],
    },
    pkg,
    closure: named.urn ?? closure,
    blocks: generated,
    generated: baseSystem ? [...generated.urns, closure] : [],
    problems: [...selection.missing.map((absent) => describeMissing(reader, absent)), ...missing.values()],
  };
}
