import type { Syntax } from '../config/node.js';
import { pinSystem } from '../image/pin.js';
import type { SettingsOptions } from '../request/defaults.js';
import { requireChoice, requireOption } from '../request/options.js';
import { settleTarget } from '../request/project.js';
import { type StoreRef, withStore } from '../request/store.js';
import { resolveTarget, type TargetOptions } from '../request/target.js';

export interface PinLibrariesOptions extends SettingsOptions, TargetOptions {
  /** The folder for the ROMs, their routes and their manifest. */
  readonly to: string;
  /** Of the routes. By default XML, which every release reads. */
  readonly syntax?: Syntax | undefined;
}

/**
 * Writes a system's binaries so that they name their libraries by URN. It gives the URN of each ROM.
 * @example
 * const { roms } = await pinLibraries('store', 'ada/pkg/greeter', { arch: 'x86_64', to: 'pinned' });
 */
export async function pinLibraries(
  store: StoreRef,
  named: string | undefined,
  given: PinLibrariesOptions,
): Promise<{ path: string; roms: Record<string, string> }> {
  const { target, options, readerOf } = await settleTarget(named, given);
  const path = requireOption(options, 'to');
  requireChoice('syntax', options.syntax, ['xml', 'hid']);
  return withStore(store, options, async (opened) => ({
    path,
    roms: await pinSystem(await resolveTarget(await readerOf(opened), target, options), path, options),
  }));
}
