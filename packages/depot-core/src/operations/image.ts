import { statSync } from 'node:fs';
import { isUrn } from '../archive/closure.js';
import type { ArchiveReader } from '../archive/reader.js';
import { usageError } from '../errors/error.js';
import { closureAsSystem } from '../image/depot-tar.js';
import { IMAGE_FORMATS, type ImageFormat, isFolderFormat } from '../image/kinds.js';
import { SYSTEM_OPTIONS } from '../request/additions.js';
import { type CheckFirstOptions, checkFirst } from '../request/check-first.js';
import { projectOf } from '../request/defaults.js';
import { type BootImageOptions, checkedWithRomStore, formatFor, imageOptions } from '../request/image.js';
import { makeImage } from '../request/made-image.js';
import { refuseOptions, requireChoice, requireOption } from '../request/options.js';
import { settleTarget } from '../request/project.js';
import { checkBoardOptions } from '../request/scenario.js';
import { namesSculpt } from '../request/sculpt-target.js';
import { type StoreRef, withStore } from '../request/store.js';
import { resolveTarget, SCENARIO_ONLY, type TargetOptions } from '../request/target.js';
import type { System } from '../resolve/rom-map.js';
import type { Store } from '../store/store.js';
import { taskOf } from '../task/task.js';

export interface WriteImageOptions extends TargetOptions, BootImageOptions, CheckFirstOptions {
  /** Where to put the image. In a project, by default `system` with the ending of the format. */
  readonly output?: string | undefined;
  /** By default `dir`, and `disk` for a ROM store on disk. */
  readonly format?: ImageFormat | undefined;
  /** For the whole of Sculpt: `depot=omit`, `log=core`, `date=YYYY-MM-DD` or `provider=USER`. */
  readonly sculpt?: readonly string[] | undefined;
}

export interface ImageResult {
  readonly path: string;
  readonly format: ImageFormat;
  /** The closure that the image was made of. */
  readonly urn: string;
  /** How many ROMs the system has. */
  readonly roms: number;
  /** The bytes of an image that is one file. */
  readonly size?: number | undefined;
}

const ENDINGS: Partial<Record<ImageFormat, string>> = {
  'depot-tar': '.tar',
  'eris-tar': '.tar',
  'eris-iso': '.iso',
  elf: '.elf',
  iso: '.iso',
  disk: '.img',
};

/** `options` are the `given` ones with the defaults filled in. */
async function systemOf(
  store: Store,
  reader: ArchiveReader,
  target: string,
  given: WriteImageOptions,
  options: WriteImageOptions,
): Promise<System> {
  if (namesSculpt(target, given)) {
    const { resolveSculpt } = await import('../request/sculpt.js');
    const system = await resolveSculpt(reader, target, given, { ...options, genode: imageOptions(options).genode });
    return options.format === 'depot-tar' ? system : checkFirst(system, reader, options);
  }
  const isWholeClosure = options.format === 'depot-tar' && isUrn(target) && !options.board && !options.pkg;
  if (!isWholeClosure) return checkedWithRomStore(await resolveTarget(reader, target, options), reader, options, store);
  checkBoardOptions(options);
  refuseOptions(options, [...SCENARIO_ONLY, ...SYSTEM_OPTIONS], 'a closure');
  return closureAsSystem(reader, target, options.arch, taskOf(options));
}

/**
 * Builds an image of a system. The same input gives the same bytes, and a failure changes nothing.
 * @example
 * await writeImage('store', 'ada/pkg/greeter', { board: 'linux', output: 'system' });
 */
export async function writeImage(
  store: StoreRef,
  named: string | undefined,
  given: WriteImageOptions = {},
): Promise<ImageResult> {
  requireChoice('format', given.format, IMAGE_FORMATS);
  const format = formatFor(given) ?? 'dir';
  const needsBoard =
    ['elf', 'iso', 'disk'].includes(format) || Boolean(given.romStore || given.display || given.atPointer || given.net);
  const { target, options, readerOf, defaultPlace, closureFile } = await settleTarget(named, given, { needsBoard });
  const path = options.output || (defaultPlace(`system${ENDINGS[format] ?? ''}`) ?? requireOption(options, 'output'));
  if (format === 'depot-tar') refuseOptions(options, ['module'], 'the format depot-tar, which holds only archives');
  if (options.romStore && (format.endsWith('-tar') || format === 'eris-iso'))
    throw usageError(`--rom-store is for images that boot, and the format ${format} does not`);
  if (path === '-') throw usageError('an image cannot go to standard output', 'give -o a path');
  const settings = imageOptions(options);
  const { map, closure, devices } = await withStore(store, options, async (opened) => {
    const reader = await readerOf(opened);
    const system = await systemOf(opened, reader, target, given, options);
    await makeImage(
      opened,
      system,
      { format, path, closureFile, reader, project: await projectOf(options) },
      { ...settings, store: opened.folder },
    );
    return system;
  });
  if (format === 'dir' && /\.(iso|tar|img|elf)$/.test(path)) {
    const hint = `for a file, add --format with one of ${IMAGE_FORMATS.filter((other) => other !== 'dir').join(', ')}`;
    options.onWarning?.({ code: 'folder-named-as-file', message: `${path} is a folder, despite its name`, hint });
  }
  if (devices?.display === 'firmware')
    options.onNote?.('boot it by UEFI: the display is the one that the firmware sets up');
  const size = isFolderFormat(format) ? undefined : statSync(path).size;
  return { path, format, urn: closure, roms: Object.keys(map.roms).length, size };
}
