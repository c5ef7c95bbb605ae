import { lockClosure } from '@eris-depot/core';
import { defineCommand } from '../command.js';
import { SELECTION_OPTIONS, SELECTION_OR_PROJECT } from '../options/selection.js';

export default defineCommand({
  group: 'Archives',
  summary: "Print the URN of a closure, or write the project's depot.lock",
  operands: { selection: SELECTION_OR_PROJECT },
  options: SELECTION_OPTIONS,
  examples: [
    ['depot lock', 'Bring depot.lock up to date with depot.toml'],
    ['depot lock genodelabs/pkg/wm --board linux --binary', 'Pin all that the pkg boots with under one URN'],
  ],
  async run({ selection, ...options }, { store, output, task }): Promise<void> {
    const result = await lockClosure(store, selection, { ...task, ...options });
    output.result(result, [result.urn]);
  },
});
