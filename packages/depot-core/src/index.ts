// The library. Every export is a promise to other people's programs, and the command uses nothing else.
import { lazily } from './task/lazily.js';

// One function for each thing that `depot` does. The build lists the files of operations/ here.
export * from '../generated/operations.js';

export type { ArchivePath } from './archive/path.js';
export type { Archive, ArchiveReader } from './archive/reader.js';
export type { RoutingGraph } from './check/routing-graph.js';
export type { ErrorCode } from './errors/codes.js';
export { describeError } from './errors/describe.js';
export { DepotError, type Fault, type Notice } from './errors/error.js';
export { BOOT_FORMATS, IMAGE_FORMATS, type ImageFormat, ROM_STORES } from './image/kinds.js';
export type { TestResult } from './image/run/autopilot.js';
export type { SelectionOptions } from './request/selection.js';
export type { StoreRef } from './request/store.js';
export type { TargetOptions } from './request/target.js';
export type { Rom, RomMap, System } from './resolve/rom-map.js';
export type { ChildMap } from './resolve/scenario/children.js';
export type { ScenarioMap } from './resolve/scenario/resolve.js';
export type { Selection } from './resolve/selection.js';
export { Store } from './store/store.js';
export { listenToDebugLog } from './task/debug.js';
export type { Progress, Task } from './task/task.js';
export { nearest } from './text/nearest.js';

// The steps that the operations are made of, for a program that has to get between two of them.
export const addDepot: typeof import('./store/add.js').addDepot = /* @__PURE__ */ lazily(
  async () => (await import('./store/add.js')).addDepot,
);
export const select: typeof import('./resolve/selection.js').select = /* @__PURE__ */ lazily(
  async () => (await import('./resolve/selection.js')).select,
);
export const exportArchives: typeof import('./store/export.js').exportArchives = /* @__PURE__ */ lazily(
  async () => (await import('./store/export.js')).exportArchives,
);
export const publish: typeof import('./remote/writer/publish/publish.js').publish = /* @__PURE__ */ lazily(
  async () => (await import('./remote/writer/publish/publish.js')).publish,
);
export const fetchClosure: typeof import('./remote/client/closure.js').fetchClosure = /* @__PURE__ */ lazily(
  async () => (await import('./remote/client/closure.js')).fetchClosure,
);
export const resolvePkg: typeof import('./resolve/pkg.js').resolvePkg = /* @__PURE__ */ lazily(
  async () => (await import('./resolve/pkg.js')).resolvePkg,
);
export const buildImage: typeof import('./image/build.js').buildImage = /* @__PURE__ */ lazily(
  async () => (await import('./image/build.js')).buildImage,
);
