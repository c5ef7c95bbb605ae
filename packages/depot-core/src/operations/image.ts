import { statSync } from 'node:fs';
import { isUrn } from '../archive/closure.js';
import type { ArchiveReader } from '../archive/reader.js';
import { usageError } from '../errors/error.js';
import { buildImage } from '../image/build.js';
import { closureAsSystem } from '../image/depot-tar.js';
import { IMAGE_FORMATS, type ImageFormat } from '../image/kinds.js';
import { type CheckFirstOptions, checkFirst } from '../request/check-first.js';
import { type BootImageOptions, imageOptions, withRomStoreIfAsked } from '../request/image.js';
import { refuseOptions, requireChoice, requireOption } from '../request/options.js';
import { checkBoardOptions } from '../request/scenario.js';
import { type StoreRef, withStore } from '../request/store.js';
import { resolveTarget, SCENARIO_ONLY, type TargetOptions } from '../request/target.js';
import type { System } from '../resolve/rom-map.js';
import { taskOf } from '../task/task.js';

export interface WriteImageOptions extends TargetOptions, BootImageOptions, CheckFirstOptions {
  /** Where to put the image. */
  readonly output: string;
  /** By default `dir`. */
  readonly format?: ImageFormat | undefined;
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

async function systemOf(reader: ArchiveReader, target: string, options: WriteImageOptions): Promise<System> {
  const isWholeClosure = options.format === 'depot-tar' && isUrn(target) && !options.board && !options.pkg;
  if (!isWholeClosure)
    return withRomStoreIfAsked(
      await checkFirst(await resolveTarget(reader, target, options), reader, options),
      reader,
      options,
    );
  checkBoardOptions(options);
  refuseOptions(options, SCENARIO_ONLY, 'a closure');
  return closureAsSystem(reader, target, options.arch, taskOf(options));
}

/**
 * Builds an image of a system. The same input gives the same bytes, and a failure changes nothing.
 * @example
 * await writeImage('store', 'ada/pkg/greeter', { board: 'linux', output: 'system' });
 */
export async function writeImage(store: StoreRef, target: string, options: WriteImageOptions): Promise<ImageResult> {
  const { format = 'dir' } = options;
  const path = requireOption(options, 'output');
  requireChoice('format', format, IMAGE_FORMATS);
  if (options.romStore && (format.endsWith('-tar') || format === 'eris-iso'))
    throw usageError(`--rom-store is for images that boot, and the format ${format} does not`);
  if (path === '-') throw usageError('an image cannot go to standard output', 'give -o a path');
  const settings = imageOptions(options);
  const { map, closure } = await withStore(store, options, async (opened) => {
    const system = await systemOf(opened.reader(), target, options);
    await buildImage(system, format, path, settings);
    return system;
  });
  if (format === 'dir' && /\.(iso|tar|img|elf)$/.test(path)) {
    const hint = `for a file, add --format with one of ${IMAGE_FORMATS.filter((other) => other !== 'dir').join(', ')}`;
    options.onWarning?.({ code: 'folder-named-as-file', message: `${path} is a folder, despite its name`, hint });
  }
  const size = format === 'dir' ? undefined : statSync(path).size;
  return { path, format, urn: closure, roms: Object.keys(map.roms).length, size };
}
