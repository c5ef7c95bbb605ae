// The system that image and run work on: a target, or a ROM map that was saved.
import { statSync } from 'node:fs';
import { DepotError } from '@eris-depot/core/errors';
import { looksLikeRomMap, readRomMap } from '@eris-depot/core/image/saved-map';
import type { RomMap, System } from '@eris-depot/core/resolve/rom-map';
import { readTextFile } from '@eris-depot/core/text';
import { type Operand, UsageError } from './command.js';
import type { Session } from './session.js';
import { resolveTarget, type TargetArguments } from './target.js';

export const SYSTEM = {
  describe: 'a pkg, a closure URN, a scenario file, or a ROM map from "depot resolve --json"',
} as const satisfies Operand;

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** A map is resolved already, so options can only repeat what it says. */
function requireAgreement(map: RomMap, args: TargetArguments): void {
  for (const option of ['base', 'pkg'] as const) {
    if (args[option] !== undefined) throw new UsageError(`--${option} does not apply to a ROM map`);
  }
  for (const option of ['board', 'kernel', 'arch'] as const) {
    const [asked, stated] = [args[option], map[option]];
    if (asked === undefined || asked === stated) continue;
    const has = stated === undefined ? `no ${option}` : `the ${option} ${stated}`;
    throw new DepotError(`wrong-${option}`, `${args.target} was resolved for ${has}, not for ${asked}`, {
      hint: `resolve it again with --${option} ${asked}`,
    });
  }
}

export async function systemOf(args: TargetArguments, session: Session): Promise<System> {
  const isJson = args.target.endsWith('.json');
  const text = isJson || isFile(args.target) ? await readTextFile(args.target) : '';
  if (!isJson && !looksLikeRomMap(text)) return resolveTarget(args, session);
  const system = await readRomMap(text, args.target, (await session.reader()).blocks);
  requireAgreement(system.map, args);
  return system;
}
