import { requireComplete } from '@eris-depot/core/resolve/selection';
import { exportArchives } from '@eris-depot/core/store/export';
import { defineCommand } from '../command.js';
import { SELECTION, SELECTION_OPTIONS, selectFromStore } from '../options/selection.js';
import { counted, unchangedSuffix } from '../output/amounts.js';

export default defineCommand({
  operands: { selection: SELECTION },
  options: {
    to: { type: 'string', demandOption: true, describe: 'The depot folder; it may hold other archives' },
    ...SELECTION_OPTIONS,
    replace: { type: 'boolean', describe: 'Overwrite archives that the folder has with other content' },
  },
  examples: [['depot export genodelabs/pkg/wm --arch x86_64 --to ~/genode/depot', "Hand a pkg to Genode's own tools"]],
  async run(args, session): Promise<void> {
    const { reader, archives } = requireComplete(await selectFromStore(args, session));
    const { written, unchanged } = await exportArchives(reader, archives, args.to, {
      ...session.task,
      replace: args.replace,
    });
    session.output.result({ written, unchanged });
    session.output.note(
      `exported ${counted(written.length, 'archive')} to ${args.to}${unchangedSuffix(unchanged.length)}`,
    );
  },
});
