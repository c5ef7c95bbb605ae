// What the output formats need to know of a system, whether it came from a pkg, a scenario or a ROM map.
import { decodeBytes, parseUrn } from '@eris-depot/eris/node';
import { whileReading } from '../../archive/reader.js';
import type { Rom, System } from '../rom-map.js';
import type { ScenarioMap } from '../scenario/resolve.js';

/** ROMs that one component sees together, by the labels that it asks for. */
export interface RomScope {
  /** The child of a scenario. Any other system has one scope, with no name. */
  readonly child?: string | undefined;
  readonly roms: ReadonlyMap<string, Rom>;
}

export function scopesOf({ children, roms }: ScenarioMap): RomScope[] {
  if (!children) return [{ roms: new Map(Object.entries(roms)) }];
  return Object.entries(children).map(([child, map]) => ({ child, roms: new Map(Object.entries(map.roms)) }));
}

export function readRom({ blocks }: System, { urn, size, path }: Rom): Promise<Uint8Array> {
  return decodeBytes(parseUrn(urn), blocks, { size }).catch(whileReading(path ?? urn));
}
