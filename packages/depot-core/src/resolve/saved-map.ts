// Reads back the ROM map that `depot resolve --json` printed, and that somebody may have edited since.
import { type BlockSource, ErisError, formatUrn, writeIndex } from '@eris-depot/eris/node';
import { canonicalUrn, topPkgs } from '../archive/closure.js';
import { generatedOver } from '../archive/generated.js';
import type { Notice } from '../errors/error.js';
import { modulesOf, requirePlainLabels, treeOf } from './boot-modules.js';
import { isObject, JsonSource } from './json-source.js';
import type { LooseModules } from './loose-modules.js';
import { archivesOfSystem, type Rom, type RomMap, type System } from './rom-map.js';

const EXPECTED = {
  code: 'bad-rom-map',
  kind: 'a ROM map',
  hint: 'make the map with "depot resolve TARGET --board B --json"',
} as const;

function urnAt(source: JsonSource, keys: readonly string[], value: unknown): string {
  const what = `"${keys.join('.')}"`;
  if (typeof value !== 'string') throw source.faultAt(keys, `${what} has to be a URN`);
  try {
    return canonicalUrn(value);
  } catch (error) {
    if (!(error instanceof ErisError)) throw error;
    throw source.faultAt(keys, `${what}: ${error.message}`);
  }
}

function romAt(source: JsonSource, label: string, value: unknown): Rom {
  const keys = ['roms', label];
  if (!isObject(value)) throw source.faultAt(keys, `the ROM "${label}" has to be an object with "urn" and "size"`);
  const { size, path } = value;
  const urn = urnAt(source, [...keys, 'urn'], value.urn);
  if (typeof size !== 'number' || !Number.isSafeInteger(size) || size < 0) {
    throw source.faultAt([...keys, 'size'], `the "size" of the ROM "${label}" has to be a number of bytes`);
  }
  return { urn, size, path: typeof path === 'string' ? path : undefined };
}

function parseRomMap(source: JsonSource): RomMap {
  const fields = source.parse();
  if (!isObject(fields)) throw source.faultAt([], 'it is not a JSON object');
  if (isObject(fields.error))
    throw source.faultAt(['error'], `it holds the error of a command: ${fields.error.message}`);
  if (!isObject(fields.roms)) throw source.faultAt(['roms'], 'it has no object "roms"');

  const word = (key: string): string | undefined => {
    const value = fields[key];
    if (value === undefined || (typeof value === 'string' && /^[^\s\p{C}/]+$/u.test(value))) return value;
    throw source.faultAt([key], `"${key}" has to be a name`);
  };
  const labels = (key: string): string[] => {
    const value = fields[key] ?? [];
    if (Array.isArray(value) && value.every((label) => typeof label === 'string')) return value;
    throw source.faultAt([key], `"${key}" has to be a list of labels`);
  };
  const [arch, board, kernel] = ['arch', 'board', 'kernel'].map(word);
  if (arch === undefined) throw source.faultAt([], 'it has no "arch"');
  if ((board === undefined) !== (kernel === undefined)) {
    throw source.faultAt([board ? 'board' : 'kernel'], 'it has only one of "board" and "kernel"');
  }
  const roms = Object.entries(fields.roms).map(([label, value]) => [label, romAt(source, label, value)]);
  return {
    arch,
    board,
    kernel,
    closure: fields.closure === undefined ? undefined : urnAt(source, ['closure'], fields.closure),
    roms: Object.fromEntries(roms),
    environment: labels('environment'),
    missing: labels('missing'),
  };
}

/** The archives that a saved map takes its ROMs from. */
export function originOfRomMap(text: string, file: string): { arch: string; archives: string[] } {
  const { arch, roms } = parseRomMap(new JsonSource(text, file, EXPECTED));
  const archiveOf = (path = ''): string[] => /^[^/]+\/((bin|dbg)\/)?([^/]+\/){2}[^/]+/.exec(path)?.slice(0, 1) ?? [];
  return { arch, archives: [...new Set(Object.values(roms).flatMap(({ path }) => archiveOf(path)))] };
}

/** The system that a saved map describes. One that names no closure gets the URN of the folder of its ROMs. */
export async function readRomMap(
  text: string,
  file: string,
  stored: BlockSource,
  loose?: LooseModules,
): Promise<System> {
  const saved = parseRomMap(new JsonSource(text, file, EXPECTED));
  const map = { ...saved, missing: saved.missing.filter((label) => !loose?.has(label)) };
  const modules = modulesOf(map);
  requirePlainLabels(modules);
  const blocks = generatedOver(stored);
  const problems = map.missing.map(
    (label): Notice => ({
      code: 'missing-rom',
      message: `the ROM map lists "${label}" as missing`,
      place: { file },
      hint: 'add or fetch the archive that has it, and resolve again',
    }),
  );
  const closure = map.closure ?? formatUrn(await writeIndex(treeOf(modules), blocks));
  const [pkg, ...others] = await topPkgs(await archivesOfSystem({ closure, blocks }));
  return { map, pkg: others.length === 0 ? pkg : undefined, closure, blocks, generated: [], problems };
}
