// Names for the ROMs of several children in one flat set of boot modules.

import { createHash } from 'node:crypto';
import { ROM_NAME_BYTES } from '../../errors/limits.js';
import { RESERVED_ROMS } from '../../genode/roms.js';

interface Named {
  readonly name: string;
  readonly urn: string;
}

/**
 * Gives each ROM its own name where that is free and means one content. Otherwise a digest of the content is
 * appended, so that a label does not depend on the order of the children.
 */
export function flatLabels(roms: readonly Named[], taken: ReadonlyMap<string, string>): (rom: Named) => string {
  const contents = new Map<string, Set<string>>();
  for (const { name, urn } of roms) contents.set(name, (contents.get(name) ?? new Set()).add(urn));
  return ({ name, urn }) => {
    const plain = name.replace(/[^\w.+-]|^\./g, '_');
    const free = taken.has(name) ? taken.get(name) === urn : contents.get(name)?.size === 1;
    if (free && plain === name && name.length <= ROM_NAME_BYTES && !RESERVED_ROMS.includes(name)) return name;
    const digest = createHash('sha256').update(urn).digest('hex').slice(0, 16);
    return `${plain.slice(0, ROM_NAME_BYTES - digest.length - 1)}@${digest}`;
  };
}
