// Plain ERIS blocks from mirrors: the way that always works, and the dearest.
import {
  type BlockSource,
  type BlockStore,
  blockReferences,
  contentSize,
  type FileEntry,
  formatBlockUrn,
  formatReference,
  formatUrn,
  hashBlocks,
  parseUrn,
  readTree,
} from '@eris-depot/eris/node';
import { isIndexFile } from '../../archive/path.js';
import { type Archive, whileReading } from '../../archive/reader.js';
import { DepotError } from '../../errors/error.js';
import { remembered } from '../../task/memo.js';
import { mapConcurrently } from '../../task/task.js';
import { missingFrom } from '../transport/absence.js';
import type { Downloads } from '../transport/downloads.js';
import { type Mirror, type ReadOptions, TransferError } from '../transport/mirror.js';
import { RESOLVER } from '../transport/web.js';

const AT_ONCE = 8;
const LARGE_BLOCK = 32768;
/** What stands before a block's reference: in a published depot, in a flat folder, and at a resolver. */
const LAYOUTS = ['blocks/', '', RESOLVER];

const isBlock = ({ length }: Uint8Array): boolean => length === 1024 || length === LARGE_BLOCK;

/** A mirror whose files are its blocks, wherever it turns out to keep them. */
function blocksOf(mirror: Mirror): Mirror {
  let layouts = LAYOUTS;
  return {
    location: mirror.location,
    async read(name: string, options: ReadOptions): Promise<Uint8Array | undefined> {
      let odd: Uint8Array | TransferError | undefined;
      for (const layout of layouts) {
        const answer = await mirror.read(layout + name, { ...options, prefix: undefined }).catch((fault: unknown) => {
          if (fault instanceof TransferError && !['unreachable', 'stalled'].includes(fault.kind)) return fault;
          throw fault;
        });
        // Some servers answer every path with a page, which must not settle the layout.
        if (answer instanceof Uint8Array && isBlock(answer)) {
          layouts = [layout];
          return answer;
        }
        odd ??= answer;
      }
      if (odd instanceof TransferError) throw odd;
      return odd;
    },
  };
}

/** Reads what `local` has, and brings the rest into it from the mirrors, verified. */
export function pullingBlocks(local: BlockStore, mirrors: readonly Mirror[], downloads: Downloads): BlockSource {
  const views = mirrors.map(blocksOf);
  const underWay = new Map<string, Promise<Uint8Array>>();
  const pull = async (reference: Uint8Array, name: string): Promise<Uint8Array> => {
    const what = `block ${formatBlockUrn(reference)}`;
    const accept = async (data: Uint8Array): Promise<Uint8Array> => {
      const blockSize = data.length === 1024 ? 1024 : LARGE_BLOCK;
      if (!isBlock(data)) throw new DepotError('wrong-block-size', `it has ${data.length} bytes, which no block has`);
      if (Buffer.compare(await hashBlocks(data, blockSize), reference) !== 0)
        throw new DepotError('altered-block', 'it is damaged or altered: its bytes do not match its reference');
      await local.put({ blockSize, references: reference, data });
      return data;
    };
    const block = await downloads.get(views, { name, what, maxBytes: LARGE_BLOCK, accept });
    if (block) return block;
    throw new DepotError('missing-block', `${what} ${missingFrom(mirrors)}`, {
      hint: 'check that it was published there, or use another mirror',
    });
  };
  const pullOnce = (reference: Uint8Array): Promise<Uint8Array> => {
    const name = formatReference(reference);
    return remembered(underWay, name, () => pull(reference, name).finally(() => underWay.delete(name)));
  };
  return {
    async get(references: readonly Uint8Array[]): Promise<Uint8Array[]> {
      const held = await local.get(references);
      return mapConcurrently(references, AT_ONCE, async (reference, index) => held[index] ?? pullOnce(reference));
    },
  };
}

/** Reads every block of an archive from `blocks`, checks the lengths that it states, and returns its size. */
export async function pullArchive({ path, urn, size = 0 }: Archive, blocks: BlockSource): Promise<number> {
  const capability = parseUrn(urn);
  const entries = isIndexFile(path)
    ? new Map<string, FileEntry>([['', { type: 'file', capability, size, executable: false }]])
    : await readTree(capability, blocks).catch(whileReading(path));
  const files = [...entries].flatMap(([name, entry]) => (entry.type === 'file' ? [{ name, ...entry }] : []));
  const distinct = new Map(files.map((file) => [`${formatUrn(file.capability)} ${file.size}`, file]));
  const pullFile = async (file: FileEntry): Promise<void> => {
    // Check the size first, so that a file which claims to be small cannot lead to a large download.
    const found = await contentSize(file.capability, blocks);
    if (found !== file.size && !file.compression)
      throw new DepotError('wrong-size', `it has ${found} bytes, not the ${file.size} that its index claims`);
    for await (const references of blockReferences(file.capability, blocks)) await blocks.get(references);
  };
  await mapConcurrently(distinct.values(), AT_ONCE, (file) =>
    pullFile(file).catch((error: unknown) => {
      const what = file.name ? `${path}/${file.name}` : path;
      if (!(error instanceof DepotError)) return whileReading(what)(error);
      throw new DepotError(error.code, `cannot fetch ${what}: ${error.message}`, error);
    }),
  );
  return files.reduce((sum, file) => sum + file.size, 0);
}
