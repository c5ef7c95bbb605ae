// A boot description, as Sigil OS has them: init's configuration, and the content of each ROM.

import type { Place } from '../../errors/error.js';
import { isObject, JsonSource } from '../json-source.js';

export type RomSource = { readonly text: string } | { readonly path: string };

export interface Description {
  readonly file: string;
  readonly config: string;
  readonly roms: readonly (RomSource & { readonly label: string; readonly place: Place })[];
}

const EXPECTED = {
  code: 'bad-description',
  kind: 'a boot description',
  hint: 'write { "config": "…", "rom": { "NAME": { "RomPath": "./FILE" }, "OTHER": { "RomText": "…" } } }',
} as const;

/** `rom` is an object, or the list that Dhall has in place of one. */
function entriesOf(rom: unknown, source: JsonSource): [string, unknown][] {
  if (isObject(rom)) return Object.entries(rom);
  if (!Array.isArray(rom)) throw source.faultAt(['rom'], '"rom" has to be an object with an entry for each ROM');
  return rom.map((entry: unknown, index) => {
    if (isObject(entry) && typeof entry.mapKey === 'string') return [entry.mapKey, entry.mapValue];
    throw source.faultAt(['rom'], `entry ${index + 1} of the list "rom" has no "mapKey"`);
  });
}

function romSource(label: string, value: unknown, source: JsonSource, isDhall: boolean): RomSource {
  const keys = ['rom', label];
  if (isObject(value) && Object.keys(value).length === 1) {
    if (typeof value.RomText === 'string') return { text: value.RomText };
    if (typeof value.RomPath === 'string' && value.RomPath !== '') return { path: value.RomPath };
  }
  if (typeof value !== 'string') throw source.faultAt(keys, `the ROM "${label}" needs one "RomPath" or one "RomText"`);
  throw source.faultAt(
    keys,
    `the ROM "${label}" does not say whether it is a "RomPath" or a "RomText"`,
    isDhall
      ? 'write "rom = toMap { … }", with values of the type < RomText : Text | RomPath : Text >'
      : 'write { "RomPath": "…" } or { "RomText": "…" }; dhall-to-json drops those names, so give depot the Dhall file itself',
  );
}

function descriptionOf(value: unknown, source: JsonSource, isDhall = false): Description {
  if (!isObject(value)) throw source.faultAt([], 'it is not a record with "config" and "rom"');
  const { config, rom = {}, ...others } = value;
  if (typeof config !== 'string') {
    const hint = 'children' in others ? 'a System becomes a description through the function "boot"' : undefined;
    throw source.faultAt(['config'], `"config" has to be the text of init's configuration`, hint);
  }
  const [unknown] = 'rom' in value ? [] : Object.keys(others);
  if (unknown !== undefined) throw source.faultAt([unknown], `it has "${unknown}", but no "rom"`);
  const roms = entriesOf(rom, source)
    // A description may list its configuration as the ROM "config" too. Merged descriptions would clash over that name.
    .filter(([label]) => label !== 'config')
    .map(([label, entry]) => ({
      label,
      place: source.placeOf(['rom', label]),
      ...romSource(label, entry, source, isDhall),
    }));
  return { file: source.file, config, roms };
}

export function parseDescription(text: string, file: string): Description {
  const source = new JsonSource(text, file, EXPECTED);
  return descriptionOf(source.parse(), source);
}

/** For what Dhall has printed, whose lines mean nothing to the user. */
export const describedBy = (value: unknown, file: string): Description =>
  descriptionOf(value, new JsonSource('', file, EXPECTED), true);
