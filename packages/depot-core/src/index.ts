// What a program needs for the main job: add, select, export, publish, fetch by URN, resolve, image.
// Every export here is a promise. The command imports the core's files directly, and so promises nothing more.
export type { ArchivePath } from './archive/path.js';
export type { Archive, ArchiveReader } from './archive/reader.js';
export { DepotError, type Notice } from './errors.js';
export { buildImage, type ImageFormat } from './image/build.js';
export { fetchClosure } from './remote/fetch/closure.js';
export { publish } from './remote/publish/publish.js';
export { resolvePkg } from './resolve/pkg.js';
export type { Rom, RomMap, System } from './resolve/rom-map.js';
export { type Selection, select } from './resolve/selection.js';
export { addDepot } from './store/add.js';
export { exportArchives } from './store/export.js';
export { Store } from './store/store.js';
export type { Progress, Task } from './task.js';
