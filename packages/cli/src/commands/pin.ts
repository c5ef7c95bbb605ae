import { pinLibraries } from '@eris-depot/core';
import { defineCommand } from '../command.js';
import { TARGET, TARGET_OPTIONS } from '../options/target.js';
import { counted } from '../output/amounts.js';

export default defineCommand({
  group: 'Systems',
  summary: 'Write binaries that name their libraries by URN',
  operands: { target: TARGET },
  options: {
    to: { type: 'string', demandOption: true, describe: 'The folder for the ROMs, their routes and their manifest' },
    ...TARGET_OPTIONS,
    syntax: { type: 'string', choices: ['xml', 'hid'], default: 'xml', describe: 'The syntax of the routes' },
  },
  examples: [
    ['depot pin genodelabs/pkg/wm --arch x86_64 --to pinned', 'Tie each binary to the exact libraries of its pkg'],
  ],
  async run({ target, ...options }, { store, output, task }): Promise<void> {
    const result = await pinLibraries(store, target, { ...task, ...options });
    output.result(result);
    output.note(`wrote ${result.path} with ${counted(Object.keys(result.roms).length, 'ROM')}`);
  },
});
