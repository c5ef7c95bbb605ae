import { changedArchives, changesBetween } from '@eris-depot/core/archive/difference';
import { presentPathOf } from '@eris-depot/core/archive/lookup';
import { type ArchivePath, parseArchiveName } from '@eris-depot/core/archive/path';
import type { ArchiveReader } from '@eris-depot/core/archive/reader';
import { lookUp } from '@eris-depot/core/resolve/selection';
import { defineCommand, UsageError } from '../command.js';
import { table } from '../output/table.js';
import type { Session } from '../session.js';

/** A closure, or one archive of the store. */
async function open(word: string, session: Session): Promise<{ reader: ArchiveReader; path?: ArchivePath }> {
  const { reader, urn, wanted } = await lookUp(await session.reader(), [word], session.task);
  return urn || !wanted[0] ? { reader } : { reader, path: presentPathOf(reader, parseArchiveName(wanted[0].path)) };
}

export default defineCommand({
  operands: { old: { describe: 'an archive or a closure URN' }, new: { describe: 'another of the same kind' } },
  options: {},
  examples: [['depot diff ada/src/editor/2 ada/src/editor/3', 'List the files that differ between two versions']],
  async run(args, session): Promise<void> {
    const [before, after] = [await open(args.old, session), await open(args.new, session)];
    if (!before.path !== !after.path) {
      throw new UsageError(
        'an archive cannot be compared with a closure',
        '"depot lock ARCHIVE" gives an archive\'s closure',
      );
    }
    const changes =
      before.path && after.path
        ? await changesBetween(after.reader, before.path, after.path)
        : changedArchives(before.reader, after.reader);
    session.output.result(
      { changes },
      table(changes.map(({ change, path, from }) => [change, from ? `${from} -> ${path}` : path])),
    );
    if (changes.length === 0) session.output.note('no differences');
  },
});
