import { readContent } from '@eris-depot/core';
import { defineCommand } from '../command.js';

export default defineCommand({
  group: 'Archives',
  summary: 'Print a file',
  operands: {
    content: { describe: "a URN, ARCHIVE/FILE, or URN/PATH for a file below an archive's or a closure's URN" },
  },
  options: {},
  examples: [['depot cat genodelabs/pkg/wm/runtime', 'Print the runtime of the newest version of a pkg']],
  async run({ content }, { store, output, task }): Promise<void> {
    await output.bytes((write) => readContent(store, content, { ...task, write }));
  },
});
