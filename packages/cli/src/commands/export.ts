import { exportDepot } from '@eris-depot/core';
import { defineCommand } from '../command.js';
import { SELECTION_OPTIONS, SELECTION_OR_PROJECT } from '../options/selection.js';
import { counted, unchangedSuffix } from '../output/amounts.js';

export default defineCommand({
  group: 'Archives',
  summary: 'Write archives out as a classic depot folder',
  operands: { selection: SELECTION_OR_PROJECT },
  options: {
    to: {
      type: 'string',
      describe: 'The depot folder, which may hold other archives; by default depot/ in the project',
    },
    ...SELECTION_OPTIONS,
    replace: { type: 'boolean', describe: 'Overwrite archives that the folder has with other content' },
  },
  examples: [['depot export genodelabs/pkg/wm --arch x86_64 --to ~/genode/depot', "Hand a pkg to Genode's own tools"]],
  async run({ selection, ...options }, { store, output, task }): Promise<void> {
    const result = await exportDepot(store, selection, { ...task, ...options });
    const { written, unchanged, path } = result;
    output.result(result);
    output.note(`exported ${counted(written.length, 'archive')} to ${path}${unchangedSuffix(unchanged.length)}`);
  },
});
