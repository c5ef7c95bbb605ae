// Reads back the ROM map that `depot resolve --json` printed, and that somebody may have edited since.
import { type BlockSource, ErisError, formatUrn, writeIndex } from '@eris-depot/eris/node';
import { canonicalUrn, topPkgs } from '../archive/closure.js';
import { generatedOver } from '../archive/generated.js';
import { DepotError, type Notice } from '../errors/error.js';
import { modulesOf, requirePlainLabels, treeOf } from './boot-modules.js';
import { archivesOfSystem, type Rom, type RomMap, type System } from './rom-map.js';

type Fields = Record<string, unknown>;

/** The text of a map, for saying where a fault is. */
interface Source {
  readonly text: string;
  readonly file: string;
}

const HINT = 'make the map with "depot resolve TARGET --board B --json"';

const isObject = (value: unknown): value is Fields =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** No scenario starts with a brace or a bracket. */
export const looksLikeRomMap = (text: string): boolean => /^\s*[{[]/.test(text);

function fault({ text, file }: Source, offset: number, reason: string): DepotError {
  const line = offset < 0 ? undefined : text.slice(0, offset).split('\n').length;
  return new DepotError('bad-rom-map', `${file} is not a ROM map: ${reason}`, { place: { file, line }, hint: HINT });
}

function faultAt(source: Source, keys: readonly string[], reason: string): DepotError {
  let offset = -1;
  for (const key of keys) offset = Math.max(offset, source.text.indexOf(`${JSON.stringify(key)}:`, offset + 1));
  return fault(source, offset, reason);
}

function parseJson(source: Source): unknown {
  try {
    return JSON.parse(source.text);
  } catch (error) {
    const { message } = error as SyntaxError;
    const position = /at position (\d+)/.exec(message)?.[1] ?? (/end of JSON/.test(message) ? source.text.length : -1);
    throw fault(source, Number(position), `its JSON is broken (${message.replace(/\s+/g, ' ')})`);
  }
}

function urnAt(source: Source, keys: readonly string[], value: unknown): string {
  const what = `"${keys.join('.')}"`;
  if (typeof value !== 'string') throw faultAt(source, keys, `${what} has to be a URN`);
  try {
    return canonicalUrn(value);
  } catch (error) {
    if (!(error instanceof ErisError)) throw error;
    throw faultAt(source, keys, `${what}: ${error.message}`);
  }
}

function romAt(source: Source, label: string, value: unknown): Rom {
  const keys = ['roms', label];
  if (!isObject(value)) throw faultAt(source, keys, `the ROM "${label}" has to be an object with "urn" and "size"`);
  const { size, path } = value;
  const urn = urnAt(source, [...keys, 'urn'], value.urn);
  if (typeof size !== 'number' || !Number.isSafeInteger(size) || size < 0) {
    throw faultAt(source, [...keys, 'size'], `the "size" of the ROM "${label}" has to be a number of bytes`);
  }
  return { urn, size, path: typeof path === 'string' ? path : undefined };
}

function parseRomMap(source: Source): RomMap {
  const fields = parseJson(source);
  if (!isObject(fields)) throw fault(source, 0, 'it is not a JSON object');
  if (isObject(fields.error)) throw fault(source, 0, `it holds the error of a command: ${fields.error.message}`);
  if (!isObject(fields.roms)) throw faultAt(source, ['roms'], 'it has no object "roms"');

  const word = (key: string): string | undefined => {
    const value = fields[key];
    if (value === undefined || (typeof value === 'string' && /^[^\s\p{C}/]+$/u.test(value))) return value;
    throw faultAt(source, [key], `"${key}" has to be a name`);
  };
  const labels = (key: string): string[] => {
    const value = fields[key] ?? [];
    if (Array.isArray(value) && value.every((label) => typeof label === 'string')) return value;
    throw faultAt(source, [key], `"${key}" has to be a list of labels`);
  };
  const [arch, board, kernel] = ['arch', 'board', 'kernel'].map(word);
  if (arch === undefined) throw fault(source, -1, 'it has no "arch"');
  if ((board === undefined) !== (kernel === undefined)) {
    throw faultAt(source, [board ? 'board' : 'kernel'], 'it has only one of "board" and "kernel"');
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

/** The system that a saved map describes. One that names no closure gets the URN of the folder of its ROMs. */
export async function readRomMap(text: string, file: string, stored: BlockSource): Promise<System> {
  const map = parseRomMap({ text, file });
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
