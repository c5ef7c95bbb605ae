// Which ROMs each component sees, whether the system came from a pkg, a scenario or a ROM map.
import type { Rom } from '../rom-map.js';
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
