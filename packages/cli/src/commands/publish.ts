import { publish } from '@eris-depot/core/remote/publish/publish';
import { defineCommand } from '../command.js';
import { counted } from '../output/amounts.js';
import { SELECTION, SELECTION_OPTIONS, selectFromStore } from '../selection.js';

export default defineCommand({
  operands: { selection: SELECTION },
  options: {
    to: { type: 'string', demandOption: true, describe: 'A folder' },
    ...SELECTION_OPTIONS,
    force: { type: 'boolean', describe: 'Publish packages that lack a ROM' },
  },
  examples: [['depot publish ada/pkg/editor --arch x86_64 --to public', 'Publish under a URN alone']],
  async run(args, session): Promise<void> {
    const selection = await selectFromStore(args, session);
    const urn = await publish(selection, args.to, { ...session.task, force: args.force });
    session.output.result({ urn }, [urn]);
    session.output.note(`published ${counted(selection.archives.length, 'archive')} to ${args.to}`);
    session.output.note('no name is signed, since no key was given: others can fetch this only by its URN');
  },
});
