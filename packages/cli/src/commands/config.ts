import { configure, type Setting } from '@eris-depot/core';
import { defineCommand } from '../command.js';
import { table } from '../output/table.js';

const rowOf = ({ key, value, source, from }: Setting): string[] =>
  value === null ? [key, '(not set)'] : [key, String(value), `${source}: ${from}`];

export default defineCommand({
  group: 'Projects',
  summary: 'Show the settings with their sources, or set one',
  operands: {
    key: {
      count: 'optional',
      describe: 'board, genode, mirrors, ports, key, target, url or compact; a project has kernel and arch too',
    },
    value: { count: 'optional', describe: 'what to write to your configuration file' },
  },
  options: { unset: { type: 'boolean', describe: 'Remove the key from your configuration file' } },
  examples: [
    ['depot config', 'See each value, and whether a variable, the project or your configuration sets it'],
    ['depot config board linux', 'Leave out --board from now on'],
    ['depot config genode ~/genode', 'Leave out --genode from now on'],
  ],
  async run(options, { output, task }): Promise<void> {
    const settings = await configure({ ...task, ...options });
    output.result(settings, table(settings.map(rowOf)));
  },
});
