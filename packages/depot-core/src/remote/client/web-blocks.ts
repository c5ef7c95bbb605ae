// A web server as a source of ERIS blocks for `eris decode`. It is read as `fetch` reads a mirror, and nothing is kept.
// Failures have the codes of the ERIS library's own HTTP source, on which callers of that command rely.
import type { BlockSource, BlockStore } from '@eris-depot/eris/node';
import { DepotError } from '../../errors/error.js';
import { isOnlyForbidden } from '../transport/absence.js';
import { Downloads } from '../transport/downloads.js';
import { openMirror, type TransferOptions } from '../transport/locations.js';
import { isTooLong, type Mirror } from '../transport/mirror.js';
import { pullingBlocks } from './blocks.js';

const NOWHERE: BlockStore = { get: async (references) => references.map(() => undefined), put: async () => {} };

function erisCodeOf({ code, cause }: DepotError, mirror?: Mirror): DepotError['code'] {
  if (code === 'bad-url') return 'bad-argument';
  if (code === 'transfer-failed') return isTooLong(cause) ? 'wrong-block-size' : 'http-failed';
  return code === 'missing-block' && mirror && isOnlyForbidden(mirror) ? 'http-failed' : code;
}

function throwWithErisCode(error: unknown, mirror?: Mirror): never {
  if (!(error instanceof DepotError)) throw error;
  throw new DepotError(erisCodeOf(error, mirror), error.message, error);
}

export async function webBlocks(url: string, options: TransferOptions): Promise<BlockSource> {
  const mirror = await openMirror(url, options).catch(throwWithErisCode);
  const source = pullingBlocks(NOWHERE, [mirror], new Downloads(options));
  return {
    get: async (references) => source.get(references).catch((error: unknown) => throwWithErisCode(error, mirror)),
  };
}
