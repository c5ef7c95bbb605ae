// What the store remembers of an image that was made: its closure, and how it was made.
import { realpathSync } from 'node:fs';
import { readClosure } from '../archive/closure.js';
import { ignoreRecoverable } from '../errors/recoverable.js';
import { buildImage } from '../image/build.js';
import type { ImageOptions } from '../image/format.js';
import type { ImageFormat } from '../image/kinds.js';
import { warnOfOtherMaking } from '../image/making.js';
import { earlierRecord } from '../image/read-record.js';
import type { Project } from '../project/project-file.js';
import { archivesOfSystem, type System } from '../resolve/rom-map.js';
import { noteClosure } from '../store/keep.js';
import { keepBesideProject } from '../store/projects.js';
import { exchangeMaking } from '../store/provenance.js';
import type { Store } from '../store/store.js';
import type { ClosureFile } from './closure-file.js';

export interface ImageRequest {
  readonly format: ImageFormat;
  readonly path: string;
  /** Set if the target was an earlier image, or a lock file. */
  readonly closureFile: ClosureFile | undefined;
  readonly project: Project | undefined;
}

/** Lets the URN of a system's closure be looked up in the store. False if the system has no archives. */
export async function noteClosureOf(store: Store, system: System, options: ImageOptions): Promise<boolean> {
  if (await readClosure(system.closure, store.blocks).catch(ignoreRecoverable)) return true;
  const { archives } = await archivesOfSystem(system);
  if (archives.size > 0) await noteClosure(store, [...archives.values()], options);
  return archives.size > 0;
}

/** Builds an image, and lets its record's URN be looked up: until the next collection or, in a project, the next image. */
export async function makeImage(
  store: Store,
  system: System,
  request: ImageRequest,
  options: ImageOptions,
): Promise<void> {
  const { format, path, closureFile, project } = request;
  const replaced = await earlierRecord(path);
  const made = await buildImage(system, format, path, options);
  if (made) {
    const earlier = new Map([
      [closureFile?.file ?? '', closureFile?.image?.made],
      [`the earlier ${path}`, replaced?.made],
      ['the last image of these archives', exchangeMaking(store, system.closure, made)],
    ]);
    warnOfOtherMaking(earlier, made, options);
  }
  if (!(await noteClosureOf(store, system, options))) return;
  if (project) await keepBesideProject(store, realpathSync(project.folder), 'image', system.closure, options);
}
