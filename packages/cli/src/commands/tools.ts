import { writeTools } from '@eris-depot/core';
import { defineCommand } from '../command.js';

export default defineCommand({
  group: 'From source',
  summary: "Write stand-ins for Genode's tool/depot",
  operands: {},
  options: {
    to: { type: 'string', demandOption: true, describe: 'The folder for the tools, and for depot.inc' },
    genode: { type: 'string', describe: 'The checkout that the tools work on when their caller names none' },
  },
  examples: [['depot tools --to ~/depot-tools', "Write the tools, and the include file for Genode's run tool"]],
  async run(options, { output, task }): Promise<void> {
    const result = await writeTools({ ...task, ...options });
    output.result(result, result.files);
    output.note(`for the run tool, add to etc/build.conf: ${result.buildConf}`);
  },
});
