import { diffArchives } from '@eris-depot/core';
import { defineCommand } from '../command.js';
import { table } from '../output/table.js';

export default defineCommand({
  group: 'Archives',
  summary: 'Show what changed between two archives or closures',
  operands: { old: { describe: 'an archive or a closure URN' }, new: { describe: 'another of the same kind' } },
  options: {},
  examples: [['depot diff ada/src/editor/2 ada/src/editor/3', 'List the files that differ between two versions']],
  async run(args, { store, output, task }): Promise<void> {
    const { changes } = await diffArchives(store, args.old, args.new, task);
    output.result(
      { changes },
      table(changes.map(({ change, path, from }) => [change, from ? `${from} -> ${path}` : path])),
    );
    if (changes.length === 0) output.note('no differences');
  },
});
