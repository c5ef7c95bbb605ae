import { canonicalUrn, isUrn } from '@eris-depot/core/archive/closure';
import { familiesNamed } from '@eris-depot/core/archive/lookup';
import { parseArchivePath } from '@eris-depot/core/archive/path';
import { matchesPattern } from '@eris-depot/core/archive/pattern';
import { type Archive, type ArchiveReader, sizeOfArchive } from '@eris-depot/core/archive/reader';
import { openClosure } from '@eris-depot/core/resolve/selection';
import { defineCommand, UsageError } from '../command.js';
import { formatBytes } from '../output/amounts.js';
import { table } from '../output/table.js';
import type { Session } from '../session.js';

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

/** An index's own path as the pattern lists what that index offers, which is all that a classic depot can tell. */
async function listIndexOf(user: string, path: string, session: Session): Promise<void> {
  const { listIndex } = await import('@eris-depot/core/remote/fetch/listing');
  const entries = await listIndex(await session.store(), user, parseArchivePath(path), session.task);
  session.output.result(entries, table(entries.map((entry) => [entry.path, entry.arches.join(' ')])));
}

async function offered(user: string, pattern: string | undefined, session: Session): Promise<Archive[]> {
  const { listCatalog } = await import('@eris-depot/core/remote/fetch/listing');
  const archives = await listCatalog(await session.store(), user, session.task);
  return archives.filter(({ path }) => matchesPattern(path, pattern));
}

export default defineCommand({
  operands: { pattern: { count: 'optional', describe: 'a part of a path, a pattern with * and ?, or a closure URN' } },
  options: {
    long: { type: 'boolean', alias: 'l', describe: 'Show sizes and URNs too' },
    remote: { type: 'string', conflicts: 'closures', describe: "List this provider's catalog, or one of its indexes" },
    closures: { type: 'boolean', describe: 'List the URNs of the closures that the store keeps' },
  },
  examples: [
    ['depot ls genodelabs/pkg', "List one user's packages"],
    ["depot ls -l '*/bin/x86_64/vfs*'", 'List some binaries with their sizes and URNs'],
    ['depot ls --remote ada pkg', 'List the packages that a provider has signed'],
  ],
  async run({ pattern, long, remote, closures }, session): Promise<void> {
    if (closures) {
      if (pattern !== undefined) throw new UsageError('--closures takes no pattern');
      const urns = [...(await session.store()).names().closures];
      return session.output.result(
        urns.map((urn) => ({ urn })),
        urns,
      );
    }
    if (remote?.includes('/'))
      throw new UsageError('--remote takes a user', `write --remote ${remote.split('/')[0]} ${remote}`);
    if (remote && pattern?.startsWith(`${remote}/index/`) && !/[*?]|\/$/.test(pattern))
      return listIndexOf(remote, pattern, session);
    const archives = await (remote ? offered(remote, pattern, session) : listed(await session.reader(), pattern));
    const rows = archives.map(({ path, size = 0, urn }) => (long ? [path, formatBytes(size), urn] : [path]));
    session.output.result(archives, table(rows, [1]));
    if (archives.length === 0 && pattern !== undefined && !remote && !isUrn(pattern)) {
      const similar = familiesNamed(await session.reader(), pattern.split('/').findLast(Boolean) ?? '');
      session.output.note(`nothing matches${similar.length > 0 ? `; the nearest: ${similar.join(', ')}` : ''}`);
    }
  },
});
