import { initProject } from '@eris-depot/core';
import { defineCommand } from '../command.js';

export default defineCommand({
  group: 'Projects',
  summary: 'Start a project: write depot.toml',
  operands: { pkg: { count: 'any', describe: 'the packages, and at most one scenario file' } },
  options: {
    component: { type: 'string', describe: 'Write a small component of this name, such as acme/hello, with its test' },
    board: { type: 'string', describe: 'The board that the project is for, such as linux or pc' },
    kernel: { type: 'string', describe: 'The kernel, such as hw or nova' },
    arch: { type: 'string', describe: 'The arch, for a project without a base system' },
  },
  examples: [
    ['depot init --component acme/hello', 'Start with a new component; "depot run" then builds and boots it'],
    ['depot init', 'Start one for the Genode repository or the Goa project in this folder'],
    ['depot init genodelabs/pkg/test-log --board linux', 'Start a project that follows the newest version of a pkg'],
    ['depot init desktop.hid --board pc', 'Start one for a scenario'],
  ],
  async run({ pkg, ...options }, { store, output, task }): Promise<void> {
    const result = await initProject(store, pkg, { ...task, ...options });
    const { path, packages, providers, sources = {}, installed } = result;
    output.result(result);
    output.note(`wrote ${path}${providers.map((user) => `, keys/${user}.pub`).join('')}`);
    for (const [name, folder] of Object.entries(sources))
      output.note(`the source of ${name} is in ${folder === '.' ? 'this folder' : folder}`);
    const next = installed ? 'depot run' : 'depot install';
    output.note(
      pkg.length + packages.length > 0 ? `now run "${next}"` : 'name its packages there, then run "depot install"',
    );
  },
});
