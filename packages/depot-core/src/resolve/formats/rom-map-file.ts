// Reads back a ROM map that "depot resolve --json" wrote, and that a user may have edited since.
import { type BlockSource, ErisError } from '@eris-depot/eris/node';
import { canonicalUrn, writeClosure } from '../../archive/closure.js';
import { DepotError } from '../../errors.js';
import type { ResolveOptions } from '../pkg.js';
import { generatedOver, type Rom, type RomMap, type RuntimeSummary, type System } from '../rom-map.js';

type Json = Readonly<Record<string, unknown>>;

export async function systemOfRomMap(
  text: string,
  file: string,
  blocks: BlockSource,
  options: ResolveOptions,
): Promise<System> {
  const map = forBoard(parseRomMap(text, file), file, options);
  const generated = generatedOver(blocks);
  const problems = map.missing.map((name) => ({
    code: 'missing-rom',
    message: `the ROM map lists "${name}" as missing`,
    place: { file },
    hint: 'supply that ROM, and resolve again',
  }));
  return {
    map,
    closure: map.closure ?? (await writeClosure([], generated)),
    blocks: generated,
    generated: [],
    problems,
  };
}

/** A ROM map is final: options can say what it is for, but cannot add a base system to it. */
function forBoard(map: RomMap, file: string, options: ResolveOptions): RomMap {
  const mismatch = (message: string): DepotError =>
    new DepotError('wrong-rom-map', message, {
      place: { file },
      hint: 'make the ROM map with "depot resolve --json" and the same --board, --kernel and --base',
    });
  for (const key of ['arch', 'board', 'kernel'] as const) {
    const [written, asked] = [map[key], options[key]];
    if (written && asked && written !== asked) throw mismatch(`the ROM map is for the ${key} ${written}, not ${asked}`);
  }
  if (options.base !== undefined) throw mismatch('--base cannot change the base system of a ROM map');
  const board = map.board ?? options.board;
  if (board === undefined) return map;
  if (map.board === undefined && map.environment.length > 0) {
    throw mismatch(`the ROM map has no base system: it leaves ${map.environment.join(', ')} to its environment`);
  }
  return { ...map, board, kernel: map.kernel ?? options.kernel ?? (board === 'linux' ? 'linux' : 'hw') };
}

function parseRomMap(text: string, file: string): RomMap {
  const refuse = (fault: string, line?: number): never => {
    throw new DepotError('bad-rom-map', `this is not a ROM map: ${fault}`, {
      place: { file, line },
      hint: 'write one with "depot resolve --json"',
    });
  };
  const object = (value: unknown, what: string): Json =>
    typeof value === 'object' && value !== null && !Array.isArray(value)
      ? (value as Json)
      : refuse(`${what} is not an object`);
  const word = (value: unknown, what: string): string =>
    typeof value === 'string' ? value : refuse(`${what} is not a string`);
  const count = (value: unknown, what: string): number =>
    Number.isSafeInteger(value) && (value as number) >= 0 ? (value as number) : refuse(`${what} is not a whole number`);
  const words = (value: unknown, what: string): string[] =>
    Array.isArray(value) ? value.map((item) => word(item, `an item of ${what}`)) : refuse(`${what} is not a list`);
  const urn = (value: unknown, what: string): string => {
    try {
      return canonicalUrn(word(value, what));
    } catch (error) {
      if (!(error instanceof ErisError)) throw error;
      return refuse(`${what} is bad: ${error.message}`);
    }
  };
  const optional = <T>(read: (value: unknown, what: string) => T, from: Json, key: string): T | undefined =>
    from[key] === undefined ? undefined : read(from[key], `"${key}"`);
  const rom = (value: unknown, what: string): Rom => {
    const fields = object(value, what);
    return {
      urn: urn(fields.urn, `the URN of ${what}`),
      size: count(fields.size, `the size of ${what}`),
      path: optional(word, fields, 'path'),
    };
  };
  const runtime = (value: unknown, what: string): RuntimeSummary => {
    const fields = object(value, what);
    const [binary, config] = ['binary', 'config'].map((key) => optional(word, fields, key));
    const [ram, caps] = ['ram', 'caps'].map((key) => optional(count, fields, key));
    return { binary, config, ram, caps };
  };

  let parsed: unknown;
  try {
    parsed = JSON.parse(text);
  } catch (error) {
    const [, position] = /position (\d+)/.exec(String(error)) ?? [];
    refuse(
      'it is not valid JSON',
      position === undefined ? undefined : text.slice(0, Number(position)).split('\n').length,
    );
  }
  const top = object(parsed, 'the file');
  const roms = Object.entries(object(top.roms, '"roms"')).map(([label, value]) => [
    label,
    rom(value, `the ROM "${label}"`),
  ]);
  return {
    arch: word(top.arch, '"arch"'),
    board: optional(word, top, 'board'),
    kernel: optional(word, top, 'kernel'),
    closure: optional(urn, top, 'closure'),
    runtime: optional(runtime, top, 'runtime'),
    roms: Object.fromEntries(roms),
    environment: optional(words, top, 'environment') ?? [],
    missing: optional(words, top, 'missing') ?? [],
  };
}
