import { initProject } from '@eris-depot/core';
import { defineCommand } from '../command.js';

export default defineCommand({
  group: 'Projects',
  summary: 'Start a project: write depot.toml',
  operands: { pkg: { count: 'any', describe: 'the packages, and at most one scenario file' } },
  options: {
    board: { type: 'string', describe: 'The board that the project is for, such as linux or pc' },
    kernel: { type: 'string', describe: 'The kernel, such as hw or nova' },
    arch: { type: 'string', describe: 'The arch, for a project without a base system' },
  },
  examples: [
    ['depot init genodelabs/pkg/test-log --board linux', 'Start a project that follows the newest version of a pkg'],
    ['depot init desktop.hid --board pc', 'Start one for a scenario'],
  ],
  async run({ pkg, ...options }, { store, output, task }): Promise<void> {
    const result = await initProject(store, pkg, { ...task, ...options });
    const { path, providers } = result;
    output.result(result);
    output.note(`wrote ${path}${providers.map((user) => `, keys/${user}.pub`).join('')}`);
    output.note(pkg.length > 0 ? 'now run "depot install"' : 'name its packages there, then run "depot install"');
  },
});
