// ERIS and ERIS-FS for any JavaScript runtime.
export type { BlockBatch, BlockSink, BlockSource, BlockStore } from './blocks.js';
export {
  type BlockSize,
  type Capability,
  capabilityFromBytes,
  capabilityToBytes,
  formatBlockUrn,
  formatReference,
  formatUrn,
  parseReference,
  parseUrn,
  type Version,
} from './capability.js';
export type { Content } from './content.js';
export { contentSize, decode, decodeBytes, decodeStream } from './decode.js';
export { encode } from './encode.js';
export { encodeMany } from './encode-many.js';
export { ErisError, type ErisErrorCode } from './errors.js';
export {
  type Entry,
  type FileEntry,
  INDEX_LIMITS,
  type Index,
  type IndexEntry,
  type LinkEntry,
  type Tree,
  type TreeEntry,
} from './fs/entries.js';
export { decodeIndex, readIndex, startsLikeIndex } from './fs/read-index.js';
export { readTree } from './fs/read-tree.js';
export { encodeIndex, writeIndex } from './fs/write-index.js';
export { HttpBlockSource, type HttpOptions } from './http-source.js';
export type { DecodeOptions } from './leaves.js';
export { capabilityFromCbor, capabilityToCbor, decodeLinkFile, encodeLinkFile, type LinkFile } from './link-file.js';
export { MemoryBlockStore } from './memory-store.js';
export { hashBlocks, type ReadOptions } from './open.js';
export { blockReferences, type ReferenceOptions } from './references.js';
export type { Encoded, EncodeOptions } from './seal.js';
// The shorter names are those of the first release. They could be taken for an operating system's kernel.
export type { VectorKernel, VectorKernel as Kernel } from './vector-kernel/job.js';
export {
  localVectorKernel,
  localVectorKernel as localKernel,
  plainVectorKernel,
  plainVectorKernel as referenceKernel,
} from './vector-kernel/portable.js';
