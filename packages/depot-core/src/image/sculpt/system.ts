// The whole of Sculpt OS as a system: the boot modules that the checkout's sculpt.run makes of a .sculpt file.
//
// `assembleSculpt` does not imitate that script. run-tool.ts runs it with the Tcl of hooks.ts, so that it asks
// archives.ts for its archives and builds nothing. update.ts packs the resulting image as an update.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { encodeFile, formatUrn } from '@eris-depot/eris/node';
import { writeClosure } from '../../archive/closure.js';
import { type Generated, generatedOver } from '../../archive/generated.js';
import type { ArchiveReader } from '../../archive/reader.js';
import { DepotError, type Detail, shortened } from '../../errors/error.js';
import { readLooseModules } from '../../resolve/loose-modules.js';
import type { Rom, System } from '../../resolve/rom-map.js';
import type { Task } from '../../task/task.js';
import { SculptArchives } from './archives.js';
import { SCULPT_RUN } from './checkout.js';
import type { Requests } from './hooks.js';
import { imageIndexWith } from './image-index.js';
import { Ingredients } from './ingredients.js';
import { DEPOT_FOLDER, runSculptScript, type SculptBuild } from './run-tool.js';

export interface SculptSystem extends System {
  readonly bootArguments: { readonly bender: string; readonly hypervisor: string };
  readonly sculpt: {
    /** The archive that offers the system as an update, such as `ada/image/sculpt-pc-2026-04-16`. */
    readonly image: string;
    /** Makes the texts of the provider's index of packages and index of images, by their archive paths. */
    indexes(): Promise<Record<string, string>>;
    /** What depot.tar is made of, unless the release makes none. */
    readonly depot: System | undefined;
  };
}

export interface SculptInput extends Task {
  /** Folders of ingredients that go before the others. */
  readonly ingredients: readonly string[];
  /** Loose modules, each as `FILE` or `NAME=FILE`. */
  readonly module: readonly string[];
}

const MOST_LINES = 12;

function quoted(lines: readonly string[], ingredients: Ingredients): readonly Detail[] {
  return shortened(
    lines.map((line): Detail => ['it said', ingredients.restore(line).slice(0, 300)]),
    MOST_LINES,
  );
}

function failure(file: string, { checkout }: SculptBuild, details: readonly Detail[]): DepotError {
  return new DepotError('sculpt-run-failed', `${join(checkout.folder, SCULPT_RUN)} made no system of ${file}`, {
    details,
    hint: 'mend what it names, or check that this release of Sculpt supports the board and the kernel',
  });
}

/** A file that is still as it was imported keeps its place in the depot. The others are taken into `blocks`. */
async function romsIn(
  folder: string,
  imported: ReadonlyMap<string, Rom>,
  blocks: Generated,
  { signal }: Task,
): Promise<Record<string, Rom>> {
  const encode = async (label: string, sink?: Generated): Promise<Rom> => {
    const { capability, size } = await encodeFile(join(folder, label), sink, { signal });
    return { urn: formatUrn(capability), size };
  };
  const roms = new Map<string, Rom>();
  for (const label of readdirSync(folder).sort()) {
    const original = imported.get(label);
    roms.set(label, original && original.urn === (await encode(label)).urn ? original : await encode(label, blocks));
  }
  return Object.fromEntries(roms);
}

/** The index that the script has written, under the name of `provider`. */
function packageIndexes({ work, user }: SculptBuild, provider: string): Record<string, string> {
  const folder = join(work, DEPOT_FOLDER, user, 'index');
  const names = existsSync(folder) ? readdirSync(folder) : [];
  return Object.fromEntries(
    names.map((name) => [`${provider}/index/${name}`, readFileSync(join(folder, name), 'utf8')]),
  );
}

export async function assembleSculpt(
  reader: ArchiveReader,
  file: string,
  build: SculptBuild,
  input: SculptInput,
): Promise<SculptSystem> {
  const { board, kernel, arch, settings, work } = build;
  const blocks = generatedOver(reader.blocks);
  const loose = await readLooseModules(input.module, blocks, input);
  const ingredients = new Ingredients(file, input.ingredients, build, input);
  const archives = new SculptArchives(reader, blocks, build, ingredients.places, input);
  let date = settings.date;
  // Once only: the image's name has to have the date that build_info has.
  const dateOf = (): string => (date ??= archives.newestDate());
  let depot: System | undefined;
  let finished: { folder: string; bender: string; hypervisor: string } | undefined;
  const requests: Requests = {
    ingredient: (path) => ingredients.provide(path),
    version: (type, name) => archives.version(type, name),
    collect: async (...words) => void (await archives.collect(words)),
    import: (folder, ...words) => archives.import(join(work, folder), words),
    async tar(path, ...words) {
      depot = await archives.depotOf(words);
      await archives.writeTar(join(work, path), depot);
    },
    async build(folder, ...targets) {
      for (const target of targets) await archives.provideTarget(join(work, folder), target, loose);
    },
    time: async () => String(Date.parse(dateOf()) / 1000),
    async finish(folder, bender, hypervisor) {
      finished = { folder, bender, hypervisor };
    },
  };
  const { printed, errors } = await runSculptScript(build, requests, input);
  const details = quoted(errors.length > 0 ? errors : printed, ingredients);
  if (!finished) throw ingredients.absence() ?? failure(file, build, details);
  if (errors.length > 0)
    input.onWarning?.({ code: 'ignored-syntax', message: 'sculpt.run found a fault, and went on', details });

  const { folder, ...bootArguments } = finished;
  const made = await romsIn(join(work, folder), archives.imported, blocks, input);
  const roms = { ...made, ...Object.fromEntries(loose) };
  const closure = await writeClosure(archives.used.values(), blocks);
  const version = dateOf();
  const { provider = build.user } = settings;
  const packages = packageIndexes(build, provider);
  return {
    map: { arch, board, kernel, closure, roms, environment: [], missing: [] },
    closure,
    blocks,
    generated: Object.entries(roms).flatMap(([label, rom]) => (rom === archives.imported.get(label) ? [] : rom.urn)),
    problems: [],
    bootArguments,
    sculpt: {
      image: `${provider}/image/sculpt-${board}-${version}`,
      indexes: async () => ({ ...packages, ...(await imageIndexWith(reader, provider, board, version)) }),
      depot,
    },
  };
}
