// Archives as they are known before they have arrived, so that one selection finds all that has to be fetched.
import { encode, type Tree } from '@eris-depot/eris/node';
import { generatedOver } from '../../archive/generated.js';
import { type ArchivePath, isIndexFile, typeOf } from '../../archive/path.js';
import { type Archive, type ArchiveReader, archiveAt, archiveReader } from '../../archive/reader.js';
import { memoized } from '../../task/memo.js';
import type { CatalogEntry } from '../format/catalog/entry.js';
import type { FetchRun } from './run.js';

export interface Preview extends Archive {
  readonly needs?: readonly ArchivePath[];
}

/** A bare entry knows the size only of an index file. */
export const previewOf = ({ path, urn, size, needs, bare }: CatalogEntry): Preview => ({
  path,
  urn,
  size: bare && !isIndexFile(path) ? undefined : size,
  needs,
});

/**
 * Reads an archive that is present as it is. An absent one has only a list file, with what a manifest says that it
 * needs. That is hearsay: select again when the archives have arrived.
 */
export function previewReader(
  run: FetchRun,
  origin: string,
  archives: ReadonlyMap<ArchivePath, Preview>,
): ArchiveReader {
  const blocks = generatedOver(run.transaction);
  const real = archiveReader(origin, archives, blocks);
  const sketch = memoized(async (path: ArchivePath): Promise<Tree> => {
    const needs = archives.get(path)?.needs ?? [];
    if (needs.length === 0) return new Map();
    const file = await encode(Buffer.from(needs.join('\n')), blocks);
    return new Map([[typeOf(path) === 'pkg' ? 'archives' : 'used_apis', { type: 'file', executable: false, ...file }]]);
  });
  return {
    ...real,
    async files(path: ArchivePath): Promise<Tree> {
      return (await run.isPresent(archiveAt(real, path))) ? real.files(path) : sketch(path);
    },
  };
}
