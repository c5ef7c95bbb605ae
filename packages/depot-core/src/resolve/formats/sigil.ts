// The formats of Sigil OS: a boot description and a package manifest in Dhall, and eris-manifest.json.
import type { RomMap } from '../rom-map.js';
import { dhallList, dhallMapEntry, dhallRecord, dhallText } from './dhall.js';
import type { Linked, LinkedScope } from './linked.js';
import { type RomScope, scopesOf } from './scopes.js';

/** A ROM of the depot is given by its URN, and a generated one by its text. */
export function bootDescription(map: RomMap, config: string): string {
  const entries: string[] = [];
  for (const [label, rom] of Object.entries(map.roms)) {
    const generated = label === 'config' && rom.path === undefined;
    entries.push(dhallMapEntry(label, generated ? 'Rom.RomText config' : `Rom.RomPath ${dhallText(rom.urn)}`));
  }
  const record = dhallRecord([
    ['config', 'config'],
    ['rom', dhallList(entries, '{ mapKey : Text, mapValue : Rom }')],
  ]);
  return `let Rom = < RomText : Text | RomPath : Text >\n\nlet config = ${dhallText(config)}\n\nin\n${record}\n`;
}

/** For a scenario, a record with the manifest of each child. */
export function packageManifest(map: RomMap): string {
  const scopes = scopesOf(map);
  const whole = scopes.find(({ child }) => child === undefined);
  return `${whole ? manifestOf(whole) : dhallRecord(scopes.map((scope) => [scope.child ?? '', manifestOf(scope)]))}\n`;
}

function manifestOf({ roms }: RomScope): string {
  const groups: Record<'bin' | 'lib' | 'raw', [string, string][]> = { bin: [], lib: [], raw: [] };
  for (const [label, { path }] of roms) {
    if (path === undefined) continue;
    const library = /^(.*)\.lib\.so$/s.exec(label)?.[1];
    const group = library !== undefined ? 'lib' : path.split('/')[1] === 'raw' ? 'raw' : 'bin';
    groups[group].push([library ?? label, dhallMapEntry(label, dhallText(path))]);
  }
  const present = Object.entries(groups).filter(([group, fields]) => group !== 'raw' || fields.length > 0);
  return dhallRecord(present.map(([group, fields]) => [group, dhallRecord(fields)]));
}

/** A file that is linked differently for a later child is listed again, as `child -> path`. */
export function erisManifest(scopes: readonly LinkedScope[], urnOf: (file: Linked) => string): string {
  const entries = new Map<string, unknown>();
  for (const { child, files } of scopes) {
    for (const file of files.values()) {
      const loaded = new Set(file.libraries.values());
      for (const library of loaded) for (const further of library.libraries.values()) loaded.add(further);
      const closure = Object.fromEntries([...loaded].map((library) => [library.path, urnOf(library)]));
      const entry = { cap: urnOf(file), closure };
      const differs = entries.has(file.path) && JSON.stringify(entries.get(file.path)) !== JSON.stringify(entry);
      entries.set(differs ? `${child} -> ${file.path}` : file.path, entry);
    }
  }
  return `${JSON.stringify(Object.fromEntries(entries), null, 2)}\n`;
}
