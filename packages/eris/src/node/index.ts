// All of the main entry, and files and folders.
export * from '../index.js';
export { type DecodeFileOptions, decodeToFile } from './decode-file.js';
export { decodeFolder } from './decode-folder.js';
export { encodeFile } from './encode-file.js';
export { type EncodedFolder, type EncodeFolderOptions, encodeFolder } from './encode-folder.js';
export { FolderBlockStore } from './folder-store.js';
export {
  blockReferences,
  contentSize,
  decode,
  decodeBytes,
  decodeStream,
  encode,
  encodeMany,
  hashBlocks,
  readIndex,
  readTree,
  writeIndex,
} from './threaded.js';
export {
  localVectorKernel,
  localVectorKernel as localKernel,
  type VectorKernelInUse,
  vectorKernelInUse,
} from './vector-kernel.js';
export type { DecodeFolderOptions } from './write-files.js';
