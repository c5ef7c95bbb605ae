import { archivesOf, requireComplete } from '@eris-depot/core/resolve/selection';
import { keepClosure } from '@eris-depot/core/store/keep';
import { defineCommand } from '../command.js';
import { SELECTION, SELECTION_OPTIONS, selectFromStore } from '../options/selection.js';

export default defineCommand({
  operands: { selection: SELECTION },
  options: SELECTION_OPTIONS,
  examples: [['depot lock genodelabs/pkg/wm --board linux --binary', 'Pin all that the pkg boots with under one URN']],
  async run(args, session): Promise<void> {
    const selection = requireComplete(await selectFromStore(args, session));
    const urn = await keepClosure(await session.store(), archivesOf(selection), session.task);
    session.output.result({ urn }, [urn]);
  },
});
