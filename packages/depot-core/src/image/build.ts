// An image is a `System` in a form that boots, or that a running system can read its ROMs from.
//
// `buildImage` is the entry point. Each format has a `Planner` (format.ts), which checks that its tools and files are
// there and returns the plan that writes it. The formats that boot build on each other: elf.ts links the boot modules
// into core, boot-tree.ts puts GRUB around that, and boot-iso.ts and disk.ts put the tree on a medium. store/ moves
// ROMs out of the boot modules, sculpt/ assembles all of Sculpt OS, and run/ boots an image.
import { refuseIfAny } from '../errors/error.js';
import type { Making, System } from '../resolve/rom-map.js';
import { planBootIso } from './boot-iso.js';
import { planDepotTar } from './depot-tar.js';
import { destinationOf } from './destination.js';
import { planDisk } from './disk.js';
import { planElf } from './elf.js';
import { planErisIso, planErisTar } from './eris-store.js';
import { planFolder } from './folder.js';
import type { ImageOptions, Planner } from './format.js';
import { type ImageFormat, isFolderFormat } from './kinds.js';
import { makingOf } from './making.js';
import { writePlanned } from './reuse.js';
import { planSculptUpdate } from './sculpt/update.js';

const PLANNERS = {
  dir: planFolder,
  'depot-tar': planDepotTar,
  'eris-tar': planErisTar,
  'eris-iso': planErisIso,
  elf: planElf,
  iso: planBootIso,
  disk: planDisk,
  sculpt: planSculptUpdate,
} satisfies Record<ImageFormat, Planner>;

/** The same system and tools give the same bytes; it returns which tools it took. A failure leaves `path` as it was. */
export async function buildImage(
  system: System,
  format: ImageFormat,
  path: string,
  options: ImageOptions = {},
): Promise<Making | undefined> {
  refuseIfAny(system.problems);
  const destination = destinationOf(path, isFolderFormat(format) ? 'folder' : 'file');
  const made = await makingOf(system, format, options);
  const plan = await PLANNERS[format]({ ...system, made }, options);
  await writePlanned(plan, destination, options);
  return made;
}
