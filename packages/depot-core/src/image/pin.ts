// Writes a system's ROMs with each library named by its URN, as Sigil OS does, and the routes that serve those names.

import { copyFile, lstat, mkdir, readdir, rm, writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { decodeToFile, encode, formatUrn, parseUrn } from '@eris-depot/eris/node';
import { whileReading } from '../archive/reader.js';
import { type ConfigNode, node, type Syntax } from '../config/node.js';
import { formatConfig } from '../config/syntax.js';
import { DepotError, refuseIfAny, unlessAbsent } from '../errors/error.js';
import { ROM_NAME_BYTES } from '../errors/limits.js';
import { buildInPlaceOf } from '../host/files.js';
import { requireTools } from '../host/programs.js';
import { type Linked, type LinkedScope, linkedScopes } from '../resolve/formats/linked.js';
import { erisManifest } from '../resolve/formats/sigil.js';
import { readRom } from '../resolve/rom-content.js';
import type { Rom, System } from '../resolve/rom-map.js';
import { flatLabels } from '../resolve/scenario/flat-labels.js';
import { route } from '../resolve/scenario/routes.js';
import { startStep, type Task } from '../task/task.js';
import { PATCHELF, withLibrariesRenamed } from './patchelf.js';

export interface PinOptions extends Task {
  /** Of the routes. XML, the default, is read by every release. */
  readonly syntax?: Syntax | undefined;
}

/** A ROM as it is written: with its new URN if it was patched. */
interface Pinned {
  readonly name: string;
  readonly urn: string;
}

/** Makes `folder`, and returns the URN of each file in its `rom`. */
export async function pinSystem(
  system: System,
  folder: string,
  options: PinOptions = {},
): Promise<Record<string, string>> {
  refuseIfAny(system.problems);
  requireTools('pinning', [PATCHELF]);
  await requireFree(folder);
  const scopes = await linkedScopes(system, options);
  return buildInPlaceOf(folder, async (temporary) => {
    const [work, romFolder] = [join(temporary, 'work'), join(temporary, 'rom')];
    for (const made of [work, romFolder]) await mkdir(made, { recursive: true });
    const urnOf = await patchAll(system, scopes, work, options);
    const pinnedOf = ({ files }: LinkedScope, name: string, rom: Rom): Pinned => {
      const file = files.get(name);
      return { name, urn: file ? urnOf(file) : rom.urn };
    };
    const all = scopes.flatMap((scope) =>
      [...scope.roms].map(([name, rom]) => ({ ...pinnedOf(scope, name, rom), rom, executable: scope.files.has(name) })),
    );
    const labelOf = flatLabels(all, new Map());

    const written = new Map<string, string>();
    for (const { rom, executable, ...pinned } of all) {
      options.signal?.throwIfAborted();
      const label = labelOf(pinned);
      if (written.has(label)) continue;
      written.set(label, pinned.urn);
      const path = join(romFolder, label);
      if (pinned.urn !== rom.urn) await copyFile(workFile(work, pinned.urn), path);
      else
        await decodeToFile(parseUrn(rom.urn), system.blocks, path, { executable }).catch(
          whileReading(rom.path ?? label),
        );
    }
    await rm(work, { recursive: true });

    const routes = scopes.map((scope) => {
      const pinned = [...scope.roms].map(([name, rom]) => pinnedOf(scope, name, rom));
      const own = routesOf(scope, pinned, labelOf);
      return scope.child === undefined ? own : node('start', { name: scope.child }, [own]);
    });
    const root = routes[0]?.type === 'route' ? routes[0] : node('config', {}, routes);
    await writeFile(join(temporary, 'routes'), formatConfig(root, options.syntax ?? 'xml'));
    await writeFile(join(temporary, 'eris-manifest.json'), erisManifest(scopes, urnOf));
    return Object.fromEntries(written);
  });
}

const workFile = (work: string, urn: string): string => join(work, urn.replaceAll(':', '-'));

/** Patches libraries before what needs them, since a file's URN depends on theirs. */
async function patchAll(
  system: System,
  scopes: readonly LinkedScope[],
  work: string,
  task: Task,
): Promise<(file: Linked) => string> {
  const urns = new Map<Linked, string>();
  const urnOf = (file: Linked): string => urns.get(file) ?? file.rom.urn;
  const files = scopes.flatMap((scope) => [...scope.files.values()]).filter(({ libraries }) => libraries.size > 0);
  const count = startStep(task, 'pinning', 'files', files.length);
  const done = new Map<string, string>();
  for (const file of files) {
    const renamed = new Map([...file.libraries].map(([name, library]) => [name, urnOf(library)]));
    const inputs = [file.rom.urn, ...renamed.values()].join();
    let urn = done.get(inputs);
    if (urn === undefined) {
      const scratch = join(work, 'patched');
      const original = await readRom(system, { ...file.rom, path: file.path });
      const patched = await withLibrariesRenamed(original, renamed, { scratch, name: file.path, signal: task.signal });
      urn = formatUrn((await encode(patched)).capability);
      await writeFile(workFile(work, urn), patched, { mode: 0o777 });
      done.set(inputs, urn);
    }
    urns.set(file, urn);
    count();
  }
  return urnOf;
}

/** Sigil's linker asks for the whole URN, and Genode's for as much of it as fits a library name. */
function routesOf({ files }: LinkedScope, roms: readonly Pinned[], labelOf: (rom: Pinned) => string): ConfigNode {
  const needed = new Set([...files.values()].flatMap(({ libraries }) => [...libraries.keys()]));
  const rules = roms.flatMap((rom) =>
    [rom.name, ...(needed.has(rom.name) ? [rom.urn, rom.urn.slice(0, ROM_NAME_BYTES)] : [])].map((asked) =>
      route('ROM', { label_last: asked }, node('parent', { label: labelOf(rom) })),
    ),
  );
  return node('route', {}, rules);
}

/** An earlier result is not replaced either, since its routes are meant to be edited. */
async function requireFree(folder: string): Promise<void> {
  const status = await lstat(folder).catch(unlessAbsent);
  if (!status) return;
  if (status.isDirectory() && (await readdir(folder)).length === 0 && resolve(folder) !== process.cwd()) return;
  throw new DepotError('output-exists', `${folder} exists already`, { hint: 'name a new folder with --to' });
}
