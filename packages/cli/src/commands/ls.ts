import { type ListEntry, listArchives } from '@eris-depot/core';
import { defineCommand } from '../command.js';
import { formatBytes } from '../output/amounts.js';
import { table } from '../output/table.js';

function rowOf({ path, urn = '', size, arches, project = '', of }: ListEntry, long: boolean | undefined): string[] {
  if (path === undefined) return [urn, of ? `${project} (${of})` : project];
  if (arches) return [path, arches.join(' ')];
  return long ? [path, size === undefined ? 'absent' : formatBytes(size), urn] : [path];
}

export default defineCommand({
  group: 'Archives',
  summary: 'List archives',
  operands: {
    pattern: {
      count: 'optional',
      describe: 'a part of a path, a pattern with * and ?, a closure URN, a lock file or an image',
    },
  },
  options: {
    long: { type: 'boolean', alias: 'l', describe: 'Show sizes and URNs too' },
    remote: { type: 'string', describe: "List this provider's catalog, or one of its indexes" },
    closures: { type: 'boolean', describe: 'List the URNs of the closures that the store keeps' },
  },
  examples: [
    ['depot ls genodelabs/pkg', "List one user's packages"],
    ["depot ls -l '*/bin/x86_64/vfs*'", 'List some binaries with their sizes and URNs'],
    ['depot ls --remote ada pkg', 'List the packages that a provider has signed'],
  ],
  async run({ long, ...options }, { store, output, task }): Promise<void> {
    const entries = await listArchives(store, { ...task, ...options });
    const rows = entries.map((entry) => rowOf(entry, long));
    output.result(entries, table(rows, entries[0]?.size === undefined ? [] : [1]));
  },
});
