import { resolveSystem, type ScenarioMap } from '@eris-depot/core';
import { defineCommand } from '../command.js';
import { TARGET, TARGET_OPTIONS } from '../options/target.js';
import { mapLines } from '../output/rom-map.js';

export default defineCommand({
  group: 'Systems',
  summary: 'Print the ROM map of a pkg, a closure or a scenario',
  operands: { target: TARGET },
  options: {
    ...TARGET_OPTIONS,
    format: {
      type: 'string',
      choices: ['init', 'blueprint', 'dhall', 'manifest', 'eris-manifest'],
      describe: "Print another tool's format in place of the ROM map",
    },
    syntax: { type: 'string', choices: ['xml', 'hid'], describe: 'The syntax of the configuration' },
  },
  examples: [
    ['depot resolve genodelabs/pkg/wm --arch x86_64', "Show where each of a pkg's ROMs comes from"],
    ['depot resolve genodelabs/pkg/test-log --board linux --json', 'Print a whole boot description'],
    ['depot resolve deploy.hid --arch x86_64 --format init', 'Print the init configuration that Sculpt would run'],
    ['depot resolve init.config --import genodelabs/src/vfs --board linux', 'Join a configuration with archives'],
  ],
  async run({ target, ...options }, { store, output, task }): Promise<void> {
    const result: object = await resolveSystem(store, target, { ...task, ...options });
    if (output.json || options.format === 'eris-manifest') output.lines([JSON.stringify(result, null, 2)]);
    else if ('text' in result) output.lines([String(result.text).replace(/\n$/, '')]);
    else output.result(result, mapLines(result as ScenarioMap));
  },
});
