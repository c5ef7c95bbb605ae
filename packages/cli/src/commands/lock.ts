import { lockClosure } from '@eris-depot/core';
import { defineCommand } from '../command.js';
import { SELECTION, SELECTION_OPTIONS } from '../options/selection.js';

export default defineCommand({
  group: 'Archives',
  summary: 'Store a closure and print its URN',
  operands: { selection: SELECTION },
  options: SELECTION_OPTIONS,
  examples: [['depot lock genodelabs/pkg/wm --board linux --binary', 'Pin all that the pkg boots with under one URN']],
  async run({ selection, ...options }, { store, output, task }): Promise<void> {
    const result = await lockClosure(store, selection, { ...task, ...options });
    output.result(result, [result.urn]);
  },
});
