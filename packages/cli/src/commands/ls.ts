import { canonicalUrn, isUrn } from '@eris-depot/core/archive/closure';
import { matchesPattern } from '@eris-depot/core/archive/pattern';
import { type Archive, type ArchiveReader, sizeOfArchive } from '@eris-depot/core/archive/reader';
import { openClosure } from '@eris-depot/core/resolve/selection';
import { defineCommand } from '../command.js';
import { formatBytes } from '../output/amounts.js';
import { table } from '../output/table.js';

async function listed(reader: ArchiveReader, pattern: string | undefined): Promise<Archive[]> {
  if (pattern === undefined || !isUrn(pattern))
    return [...reader.archives.values()].filter(({ path }) => matchesPattern(path, pattern));
  const closure = await openClosure(reader, canonicalUrn(pattern));
  return Promise.all(
    [...closure.archives.values()].map(async ({ path, urn }) => ({
      path,
      urn,
      size: await sizeOfArchive(closure, path),
    })),
  );
}

export default defineCommand({
  operands: { pattern: { count: 'optional', describe: 'a part of a path, a pattern with * and ?, or a closure URN' } },
  options: {
    long: { type: 'boolean', alias: 'l', describe: 'Show sizes and URNs too' },
    closures: { type: 'boolean', describe: 'List the URNs of the closures that the store keeps' },
  },
  examples: [
    ['depot ls genodelabs/pkg', "List one user's packages"],
    ["depot ls -l '*/bin/x86_64/vfs*'", 'List some binaries with their sizes and URNs'],
  ],
  async run({ pattern, long, closures }, session): Promise<void> {
    if (closures) {
      const urns = [...(await session.store()).names().closures];
      return session.output.result(
        urns.map((urn) => ({ urn })),
        urns,
      );
    }
    const archives = await listed(await session.reader(), pattern);
    const rows = archives.map(({ path, size = 0, urn }) => (long ? [path, formatBytes(size), urn] : [path]));
    session.output.result(archives, table(rows, [1]));
  },
});
