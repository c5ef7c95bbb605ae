import { fetchArchives } from '@eris-depot/core';
import { defineCommand } from '../command.js';
import { SELECTION, SELECTION_OPTIONS } from '../options/selection.js';
import { TRANSFER_OPTIONS } from '../options/transfer.js';
import { counted, formatBytes } from '../output/amounts.js';

export default defineCommand({
  group: 'Sharing',
  summary: 'Get a closure by its URN, or archives from their providers',
  operands: { selection: SELECTION },
  options: {
    from: { type: 'string', array: true, describe: "A mirror, in place of the providers' own: a folder or a URL" },
    ...SELECTION_OPTIONS,
    replace: { type: 'boolean', describe: 'Rebind names that the store has with other content' },
    force: { type: 'boolean', describe: 'Take classic tarballs with links that lead out of them' },
    'max-size': { type: 'string', describe: 'The size that a classic tarball may have, up to 2G; by default 256M' },
    'dry-run': { type: 'boolean', describe: 'List what the store lacks and the bytes to download, and fetch nothing' },
    offline: { type: 'boolean', describe: 'Ask no mirror, and take the newest version that the store has' },
    ...TRANSFER_OPTIONS,
  },
  examples: [
    ['depot fetch ada/pkg/editor --arch x86_64 --binary', 'Fetch the newest version that its provider has signed'],
    ['depot fetch urn:eris:BIA… --from https://example.org/depot', 'Fetch a closure from any mirror'],
  ],
  async run({ selection, ...options }, { store, output, task }): Promise<void> {
    const result = await fetchArchives(store, selection, { ...task, ...options });
    const { urn, archives, moved, download, added, reused } = result;
    output.result(result, options.dryRun ? [...added] : [urn]);
    output.note(
      options.dryRun
        ? `would fetch ${added.length} of ${counted(archives, 'archive')}: ${formatBytes(download)} to download`
        : `fetched ${counted(archives, 'archive')}: ${formatBytes(moved)} moved, ${formatBytes(reused)} reused`,
    );
  },
});
