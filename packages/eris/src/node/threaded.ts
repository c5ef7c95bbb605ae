// The functions of the main entry that hash or encrypt, on Node's vector kernel.
import * as decoder from '../decode.js';
import * as encoder from '../encode.js';
import * as batchEncoder from '../encode-many.js';
import * as indexReader from '../fs/read-index.js';
import * as treeReader from '../fs/read-tree.js';
import * as indexWriter from '../fs/write-index.js';
import * as blocks from '../open.js';
import * as references from '../references.js';
import { withThreads } from './threads.js';

type WithOptions<A, B, Options, Result> = (a: A, b: B, options?: Options) => Result;

function threaded<F extends WithOptions<never, never, never, unknown>>(plain: F): F {
  return ((a, b, options) => plain(a, b, withThreads(options ?? {}) as never)) as F;
}

export const encode: typeof encoder.encode = /* @__PURE__ */ threaded(encoder.encode);
export const encodeMany: typeof batchEncoder.encodeMany = /* @__PURE__ */ threaded(batchEncoder.encodeMany);
export const decode: typeof decoder.decode = /* @__PURE__ */ threaded(decoder.decode);
export const decodeBytes: typeof decoder.decodeBytes = /* @__PURE__ */ threaded(decoder.decodeBytes);
export const decodeStream: typeof decoder.decodeStream = /* @__PURE__ */ threaded(decoder.decodeStream);
export const contentSize: typeof decoder.contentSize = /* @__PURE__ */ threaded(decoder.contentSize);
export const hashBlocks: typeof blocks.hashBlocks = /* @__PURE__ */ threaded(blocks.hashBlocks);
export const blockReferences: typeof references.blockReferences = /* @__PURE__ */ threaded(references.blockReferences);
export const readIndex: typeof indexReader.readIndex = /* @__PURE__ */ threaded(indexReader.readIndex);
export const readTree: typeof treeReader.readTree = /* @__PURE__ */ threaded(treeReader.readTree);
export const writeIndex: typeof indexWriter.writeIndex = /* @__PURE__ */ threaded(indexWriter.writeIndex);
