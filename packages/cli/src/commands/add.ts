import { canonicalUrn, isUrn } from '@eris-depot/core/archive/closure';
import { parseArchivePath } from '@eris-depot/core/archive/path';
import { openClosure } from '@eris-depot/core/resolve/selection';
import { type AddedArchive, type AddOptions, addClosure, addDepot, addFolders } from '@eris-depot/core/store/add';
import type { Store } from '@eris-depot/core/store/store';
import { defineCommand, UsageError } from '../command.js';
import { counted, formatBytes, unchangedSuffix } from '../output/amounts.js';

async function add(store: Store, source: string, as: string | undefined, options: AddOptions): Promise<AddedArchive[]> {
  if (isUrn(source)) return addClosure(store, await openClosure(store.reader(), canonicalUrn(source)), options);
  if (as === undefined) return addDepot(store, source, options);
  return addFolders(store, new Map([[parseArchivePath(as), source]]), options);
}

export default defineCommand({
  operands: {
    source: { describe: "a classic depot folder, one archive's folder (with --as), or a fetched closure's URN" },
  },
  options: {
    as: { type: 'string', describe: 'Take the folder as this one archive' },
    replace: { type: 'boolean', describe: 'Rebind names that the store has with other content' },
    force: { type: 'boolean', describe: 'Take in archives whose list files have faults' },
  },
  examples: [
    ['depot add ~/genode/depot', 'Take in every archive of a Genode depot'],
    ['depot add ./fonts --as ada/raw/fonts/2', 'Take in one folder as an archive'],
  ],
  async run({ source, as, replace, force }, session): Promise<void> {
    if (as !== undefined && isUrn(source)) throw new UsageError('--as names a folder; a closure has its own names');
    const archives = await add(await session.store(), source, as, { ...session.task, replace, force });
    const changed = archives.filter(({ status }) => status !== 'unchanged');
    const size = formatBytes(changed.reduce((sum, archive) => sum + archive.size, 0));
    const unchanged = archives.length - changed.length;
    session.output.result(archives, as === undefined ? [] : archives.map(({ urn }) => urn));
    session.output.note(`added ${counted(changed.length, 'archive')} (${size})${unchangedSuffix(unchanged)}`);
  },
});
