import { diffArchives } from '@eris-depot/core';
import { defineCommand } from '../command.js';
import { table } from '../output/table.js';

export default defineCommand({
  group: 'Archives',
  summary: 'Show what changed between two archives or releases',
  operands: {
    old: { describe: 'an archive, or a closure: its URN, a lock file or an image' },
    new: { describe: 'another of the same kind' },
  },
  options: { text: { type: 'boolean', describe: 'Also show the changed lines of text files' } },
  examples: [
    ['depot diff ada/src/editor/2 ada/src/editor/3', 'List the files that differ between two versions'],
    ['depot diff <(git show v1:depot.lock) depot.lock --text', 'See what has changed since a release'],
  ],
  async run(args, { store, output, task }): Promise<void> {
    const result = await diffArchives(store, args.old, args.new, { ...task, text: args.text });
    const { changes, text } = result;
    const rows = table(changes.map(({ change, path, from }) => [change, from ? `${from} -> ${path}` : path]));
    output.result(result, text ? [...rows, '', ...text.slice(0, -1).split('\n')] : rows);
    if (changes.length === 0) output.note('no differences');
  },
});
