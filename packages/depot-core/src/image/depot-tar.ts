// The format "depot-tar": the pkg, raw and bin archives of a closure, as Sculpt and the depot autopilot mount them.
import type { TreeEntry } from '@eris-depot/eris/node';
import { checkExpansion, readClosure, writeClosure } from '../archive/closure.js';
import { generatedOver } from '../archive/generated.js';
import { type ArchivePath, partsOf } from '../archive/path.js';
import type { ArchiveReader } from '../archive/reader.js';
import { codeOf, DepotError } from '../errors/error.js';
import type { System } from '../resolve/rom-map.js';
import { archivesOf, lookUp, requireComplete, selectNamed } from '../resolve/selection.js';
import type { Task } from '../task/task.js';
import type { Plan } from './format.js';
import { inputsOfFile } from './format.js';
import { formatRecord } from './record.js';
import { planTar } from './tar-file.js';

function isDeployed(path: ArchivePath, arch: string): boolean {
  const parts = partsOf(path);
  return parts.type === 'pkg' || parts.type === 'raw' || (parts.type === 'bin' && parts.arch === arch);
}

/** A depot needs no ROM map, so a closure may have any number of pkgs at its top, or none. */
export async function closureAsSystem(
  stored: ArchiveReader,
  urn: string,
  arch: string | undefined,
  task: Task,
): Promise<System> {
  const named = await lookUp(stored, [urn], task);
  // The URN may be that of one archive. Unlike a closure, that does not say which binaries go with it.
  const binary = arch !== undefined || named.urn === undefined;
  const selection = requireComplete(await selectNamed(named, { ...task, arches: arch ? [arch] : [], binary }));
  const arches = arch ? [arch] : [...new Set(selection.archives.flatMap((path) => partsOf(path).arch ?? []))];
  if (arches.length > 1) {
    throw new DepotError('no-arch', `the closure has binaries for ${arches.join(' and ')}`, {
      hint: 'choose one with --arch',
    });
  }
  const blocks = generatedOver(stored.blocks);
  const closure = named.urn ?? (await writeClosure(archivesOf(selection), blocks));
  const map = { arch: arches[0] ?? 'none', roms: {}, environment: [], missing: [] };
  return { map, closure, blocks, generated: [], problems: [] };
}

export async function planDepotTar(system: System, task: Task): Promise<Plan> {
  const { closure, blocks, map } = system;
  const reader = await readClosure(closure, blocks).catch((error: unknown) => {
    if (codeOf(error) !== 'not-a-closure') throw error;
    throw new DepotError('not-a-closure', 'a depot-tar holds whole archives, but the ROM map names no closure', {
      hint: 'name the pkg itself, or resolve it with --board',
    });
  });
  await checkExpansion(closure, blocks);
  const tree = new Map<string, TreeEntry>();
  for (const archive of reader.archives.keys()) {
    if (!isDeployed(archive, map.arch)) continue;
    tree.set(archive, { type: 'folder' });
    for (const [name, entry] of await reader.files(archive)) tree.set(`${archive}/${name}`, entry);
  }
  const record = formatRecord(system);
  return { ...planTar(tree, blocks, task, record), inputs: inputsOfFile('depot-tar', record) };
}
