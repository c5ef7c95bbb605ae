// The two Dhall formats of Sigil OS: a boot description and a package manifest.
import { decodeText, requireTextSize } from '../../text.js';
import type { Rom, RomMap, System } from '../rom-map.js';
import { dhallList, dhallMapEntry, dhallRecord, dhallText } from './dhall.js';
import { type RomScope, readRom, scopesOf } from './parts.js';

export async function textOfRom(system: System, rom: Rom): Promise<string> {
  requireTextSize(rom.size, rom.path ?? rom.urn);
  return decodeText(await readRom(system, rom), rom.path ?? rom.urn);
}

/** A ROM of the depot is given by its URN, and a generated one by its text. */
export async function bootDescription(system: System, config: string): Promise<string> {
  const entries: string[] = [];
  for (const [label, rom] of Object.entries(system.map.roms)) {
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
