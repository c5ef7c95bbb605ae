import { explainDependency } from '@eris-depot/core';
import { defineCommand } from '../command.js';
import { SELECTION_OPTIONS } from '../options/selection.js';

export default defineCommand({
  group: 'Archives',
  summary: 'Show the chain from an archive to one of its dependencies',
  operands: {
    archive: { describe: 'an archive or a closure URN' },
    dependency: { describe: 'an archive that it needs; with no version, any version' },
  },
  options: SELECTION_OPTIONS,
  examples: [['depot why genodelabs/pkg/themed_wm genodelabs/api/libc', 'Find out what brings in the C library']],
  async run({ archive, dependency, ...options }, { store, output, task }): Promise<void> {
    const { chain } = await explainDependency(store, archive, dependency, { ...task, ...options });
    output.result(
      { chain },
      chain.map((path, depth) => (depth === 0 ? path : `${'    '.repeat(depth - 1)}└── ${path}`)),
    );
  },
});
