// The scratch depot in which one source is built for one arch. It is kept, with the builder's build directory in it, as
// long as the builder can be trusted to notice all that has changed.
import * as fs from 'node:fs';
import { basename, join, relative } from 'node:path';
import type { BlockSource } from '@eris-depot/eris/node';
import { type ArchivePath, formatArchiveName, keyedByPath, partsOf } from '../../archive/path.js';
import { type Archive, archiveReader } from '../../archive/reader.js';
import { readCache, writeCache } from '../../host/cache-file.js';
import type { BuildNames } from '../../recipe/build-plan.js';
import { type BuilderRun, linkApisInLongForm } from '../../recipe/builder.js';
import { removeScratch } from '../../recipe/folders.js';
import { writeHashFile } from '../../recipe/hash-files.js';
import { exportArchives } from '../../store/export.js';
import type { Builder } from './builders.js';
import { type SourceFile, type SourceFiles, writeFiles } from './snapshot.js';

export interface BuildInputs extends BuildNames {
  readonly files: SourceFiles;
  /** The apis that are sources too, and those that are in the store. */
  readonly ownApis: ReadonlyMap<ArchivePath, SourceFiles>;
  readonly storedApis: readonly Archive[];
  readonly blocks: BlockSource;
}

/** What a scratch depot held when its builder ended. It is absent while a build is under way, or after one was killed. */
interface State {
  /** Identifies the builder and the stored apis with which the directory was set up. */
  readonly setup: string;
  readonly hashes: readonly (readonly [name: string, hash: string])[];
}

/** Where Goa exports the api that a project gives. */
export const builtApiOf = ({ src }: BuildNames): string => formatArchiveName({ ...partsOf(src), type: 'api' });

function layOut(inputs: BuildInputs, builder: Builder, depot: string): Map<string, SourceFile> {
  const own = builder.lay?.(inputs, depot, inputs.files) ?? { folder: join(depot, inputs.src), files: inputs.files };
  const archives = [[relative(depot, own.folder), own.files] as const, ...inputs.ownApis];
  return new Map(archives.flatMap(([folder, files]) => [...files].map(([name, file]) => [`${folder}/${name}`, file])));
}

/**
 * The files to write into a kept depot, or nothing if it has to be made anew. No build system notices that a file is
 * gone, nor that a new one hides another further down a search path.
 */
function changesIn(
  before: State,
  files: SourceFiles,
  notices: (name: string) => boolean,
): [string, SourceFile][] | undefined {
  const hashes = new Map(before.hashes);
  if (before.hashes.some(([name]) => !files.has(name))) return undefined;
  const changed = [...files].filter(([name, { hash }]) => hashes.get(name) !== hash);
  const mayHide = (name: string): boolean =>
    !/\.(c|cc|cpp)$/.test(name) || before.hashes.some(([other]) => basename(other) === basename(name));
  const isSafe = ([name, { link }]: [string, SourceFile]): boolean =>
    link === undefined && notices(name) && (hashes.has(name) || !mayHide(name));
  return changed.every(isSafe) ? changed : undefined;
}

async function fill(
  inputs: BuildInputs,
  files: SourceFiles,
  builder: Builder,
  { depot, signal }: BuilderRun,
): Promise<void> {
  removeScratch(depot);
  writeFiles(depot, files);
  const stored = keyedByPath(inputs.storedApis);
  await exportArchives(archiveReader('the store', stored, inputs.blocks), [...stored.keys()], depot, { signal });
  if (builder.lay) return;
  const apis = [...inputs.ownApis.keys(), ...stored.keys()];
  for (const path of [inputs.src, ...apis]) {
    fs.mkdirSync(join(depot, path), { recursive: true });
    writeHashFile(depot, path);
  }
  linkApisInLongForm(depot, inputs.src, apis);
}

/** Brings the depot of `run` up to date and runs the builder in it. Returns how that failed, if it did. */
export async function buildIn(inputs: BuildInputs, builder: Builder, run: BuilderRun): Promise<string | undefined> {
  const { depot } = run;
  const stateFile = join(depot, '..', 'state');
  const before = readCache<State>(stateFile);
  fs.rmSync(stateFile, { force: true });
  const files = layOut(inputs, builder, depot);
  const setup = JSON.stringify([builder.identity, inputs.src, inputs.storedApis.map(({ path, urn }) => [path, urn])]);
  const notices = (name: string): boolean => builder.notices(name, inputs, depot);
  const changes =
    before?.setup === setup && builder.isKept(inputs, depot) ? changesIn(before, files, notices) : undefined;
  if (changes) {
    for (const result of [inputs.bin, inputs.dbg, ...(builder.lay ? [builtApiOf(inputs)] : [])])
      if (![...inputs.ownApis.keys()].includes(result as ArchivePath)) removeScratch(join(depot, result));
    writeFiles(depot, changes);
  } else await fill(inputs, files, builder, run);
  const ending = await builder.run(inputs, run);
  writeCache(stateFile, { setup, hashes: [...files].map(([name, { hash }]) => [name, hash]) } satisfies State);
  return ending;
}
