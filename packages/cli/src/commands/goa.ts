import { runGoa } from '@eris-depot/core';
import { defineCommand } from '../command.js';

export default defineCommand({
  group: 'From source',
  summary: 'Run your Goa with depot as its engine',
  verbatim: true,
  operands: { args: { count: 'any', describe: "Goa's own command line" } },
  options: {},
  examples: [['depot goa publish --depot-user ada', 'Build, export and publish the project in this folder']],
  async run({ args }, { namedStore, output, task }): Promise<void> {
    const result = await runGoa(args, { ...task, sharedStore: namedStore, toStderr: output.json });
    output.result(result);
    output.exitWith(result.status);
  },
});
