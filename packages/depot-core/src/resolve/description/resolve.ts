// Resolves a boot description as a hand-written init configuration whose ROMs are loose modules.
import { existsSync, realpathSync, statSync } from 'node:fs';
import { dirname, isAbsolute, join, normalize, resolve } from 'node:path';
import { contentSize, formatUrn } from '@eris-depot/eris/node';
import { isUrn } from '../../archive/closure.js';
import { type Generated, generatedOver } from '../../archive/generated.js';
import { locateContent } from '../../archive/locate.js';
import { ARCHIVE_TYPES } from '../../archive/path.js';
import { type Archive, type ArchiveReader, archiveAt, whileReading } from '../../archive/reader.js';
import { parseConfig, syntaxOf } from '../../config/syntax.js';
import { DepotError, type Place, retold, waysOut } from '../../errors/error.js';
import { asFailure } from '../../errors/recoverable.js';
import { isInside } from '../../host/paths.js';
import type { Task } from '../../task/task.js';
import { decodeText } from '../../text/decode.js';
import { requirePlainLabels } from '../boot-modules.js';
import { romOfFile } from '../loose-modules.js';
import type { Rom } from '../rom-map.js';
import { resolveScenario, type ScenarioResolveOptions, type ScenarioSystem } from '../scenario/resolve.js';
import type { Scenario } from '../scenario/scenario.js';
import { withArchives } from '../system-edits.js';
import type { Description } from './description.js';

interface Sources {
  readonly reader: ArchiveReader;
  readonly blocks: Generated;
  /** Gains the archives that ROMs are taken from. */
  readonly archives: Archive[];
  readonly task: Task;
}

const hasArchiveForm = (path: string): boolean =>
  !/^\.{0,2}\//.test(path) && ARCHIVE_TYPES.some((type) => type === path.split('/')[1]);

/** `build/bin/app` has the form of a path in an archive too, so a file beside the description comes first. */
function isInArchive(path: string, description: string): boolean {
  const file = join(dirname(description), path);
  return hasArchiveForm(path) && !(existsSync(file) && statSync(file).isFile());
}

const isInStore = (path: string, description: string): boolean => isUrn(path) || isInArchive(path, description);

async function romInStore(path: string, { reader, archives, task }: Sources): Promise<Rom> {
  const { capability, size, origin } = await locateContent(reader, path, task);
  if (origin) archives.push(archiveAt(reader, origin.archive));
  return {
    urn: formatUrn(capability),
    size: size ?? (await contentSize(capability, reader.blocks).catch(whileReading(path))),
    path: origin && `${origin.archive}/${origin.name}`,
  };
}

/** A description may be somebody else's, and must not put just any file of this machine into an image. */
function fileBeside(description: string, path: string): string {
  const folder = dirname(description);
  const file = isAbsolute(path) ? normalize(path) : join(folder, path);
  const seemsInside = isInside(resolve(folder), resolve(file)) && !path.includes('\0');
  const linkedTo = seemsInside && existsSync(file) ? realpathSync(file) : undefined;
  if (seemsInside && (linkedTo === undefined || isInside(realpathSync(folder), linkedTo))) return file;
  throw new DepotError('bad-description', `${JSON.stringify(path)} leads outside the folder of the description`, {
    details: linkedTo === undefined ? [] : [['a link leads to', linkedTo]],
    ...waysOut('move the file there', 'give it with --module NAME=FILE'),
  });
}

/** For `.catch()`: says which entry of the description a fault belongs to. */
function atEntry(label: string, place: Place): (error: unknown) => never {
  return (error) => {
    const failure = asFailure(error);
    throw retold(failure, { message: `the ROM "${label}": ${failure.message}`, place });
  };
}

async function romOf(entry: Description['roms'][number], file: string, sources: Sources): Promise<Rom> {
  requirePlainLabels([{ label: entry.label, urn: '', size: 0 }]);
  if ('text' in entry) return sources.blocks.rom(entry.text);
  const { path } = entry;
  if (!isInStore(path, file)) return romOfFile(fileBeside(file, path), sources.blocks, sources.task);
  return romInStore(path, sources).catch((error: unknown) => {
    // With a folder "build" beside the description, `build/bin/app` was probably meant as a file.
    const mayBeFile = error instanceof DepotError && existsSync(join(dirname(file), path.replace(/\/.*/s, '')));
    if (!mayBeFile) throw error;
    const message = `there is no file ${join(dirname(file), path)}, and ${error.message}`;
    throw retold(error, { message, place: undefined });
  });
}

function scenarioOf({ file, config }: Description, imports: readonly string[], task: Task): Scenario {
  // Its lines are those of the text, not those of the file.
  const name = `${file}#config`;
  const text = decodeText(Buffer.from(config), name);
  const root = parseConfig(text, name, task);
  if (root.type !== 'config') {
    const message = `"config" of ${file} has the top-level node "${root.type}"`;
    throw new DepotError('bad-description', message, { place: root.place, hint: "it has to be init's configuration" });
  }
  const empty = { children: [], aliases: [], spares: [] };
  return {
    ...empty,
    file,
    kind: 'init',
    text,
    syntax: syntaxOf(text),
    config: root,
    imports: imports.map((text) => ({ text })),
  };
}

/** The archive of a path such as `ada/bin/x86_64/app/1/app`. Binaries are named by their src, as in a pkg. */
function archiveOf(path: string): string {
  const [user, type, ...rest] = path.split('/');
  const isBuilt = type === 'bin' || type === 'dbg';
  const [name, version, ...file] = rest.slice(isBuilt ? 1 : 0);
  return [user, isBuilt ? 'src' : type, name, ...(file.length > 0 ? [version] : [])].join('/');
}

/** As a selection, a description stands for the archives that it takes files from. */
export function selectionOf(description: Description, imports: readonly string[], task: Task): Scenario {
  const paths = description.roms.flatMap((rom) =>
    'path' in rom && isInArchive(rom.path, description.file) ? [rom.path] : [],
  );
  return scenarioOf(description, [...paths.map(archiveOf), ...imports], task);
}

export async function resolveDescription(
  reader: ArchiveReader,
  description: Description,
  options: ScenarioResolveOptions & { readonly imports?: readonly string[] | undefined },
): Promise<ScenarioSystem> {
  const { file } = description;
  const scenario = scenarioOf(description, options.imports ?? [], options);
  const sources: Sources = { reader, blocks: generatedOver(reader.blocks), archives: [], task: options };
  const modules = new Map(options.modules);
  const own: string[] = [];
  for (const entry of description.roms.filter(({ label }) => !options.modules?.has(label))) {
    const { label, place } = entry;
    const rom = await romOf(entry, file, sources).catch(atEntry(label, place));
    if (modules.has(label) && modules.get(label)?.urn !== rom.urn) {
      const message = `${file} gives the ROM "${label}" twice, with different content`;
      throw new DepotError('bad-description', message, { place, hint: 'rename one of them' });
    }
    modules.set(label, rom);
    if ('text' in entry || !isInStore(entry.path, file)) own.push(rom.urn);
  }
  const system = await resolveScenario({ ...reader, blocks: sources.blocks }, scenario, { ...options, modules });
  return withArchives({ ...system, generated: [...system.generated, ...own] }, sources.archives);
}
