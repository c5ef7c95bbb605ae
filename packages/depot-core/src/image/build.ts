// From a system to an image, in the place of an earlier one.
import { refuseIfAny } from '../errors.js';
import { buildInPlaceOf } from '../files.js';
import type { System } from '../resolve/rom-map.js';
import type { Task } from '../task.js';
import { destinationOf, requireRoom } from './destination.js';
import { writeFolder } from './folder.js';
import { modulesOf, requirePlainLabels, totalSize } from './modules.js';

export async function buildImage(system: System, path: string, task: Task = {}): Promise<void> {
  refuseIfAny(system.problems);
  const modules = modulesOf(system.map);
  requirePlainLabels(modules);
  const destination = destinationOf(path, 'folder');
  requireRoom(destination, totalSize(modules));
  await buildInPlaceOf(destination, (temporary) => writeFolder(system, temporary, task));
}
