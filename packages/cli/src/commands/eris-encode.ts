import { encodeContent } from '@eris-depot/core';
import { defineCommand } from '../command.js';

export default defineCommand({
  group: 'Other',
  summary: 'Print the URN of a file or a folder, and write its blocks',
  operands: { input: { describe: 'a file, a folder (which becomes an ERIS-FS index), or - for standard input' } },
  options: {
    to: { type: 'string', describe: 'Write the blocks into this folder, a file for each' },
    'block-size': { type: 'string', choices: ['1k', '32k'], describe: 'By default 1k below 16 KiB, else 32k' },
    secret: { type: 'string', describe: 'The convergence secret, as 64 hexadecimal digits; by default zeros' },
    spec: {
      type: 'string',
      choices: ['1.0.0', '0.4.0', '0.3.0', '0.2.0'],
      default: '1.0.0',
      describe: 'The version of ERIS; the drafts give urn:erisx3 and urn:erisx2',
    },
  },
  examples: [
    ['depot eris encode system.iso --to blocks', 'Write the blocks of a file and print its URN'],
    ['depot eris encode depot/ada/raw/fonts/2', 'Print the URN that a folder has as an archive'],
  ],
  async run({ input, ...options }, { output, task }): Promise<void> {
    const result = await encodeContent(input, { ...task, ...options });
    output.result(result, [result.urn]);
  },
});
