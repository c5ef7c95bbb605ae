import { type BuildResult, buildBinaries } from '@eris-depot/core';
import { defineCommand } from '../command.js';
import { JOBS_OPTION } from '../options/jobs.js';
import { BOARD_OPTIONS, SCENARIO_OPTIONS, SELECTION, SELECTION_OPTIONS } from '../options/selection.js';
import { table } from '../output/table.js';

function summary({ builds }: BuildResult): string {
  const counts = new Map<string, number>();
  for (const { status } of builds) counts.set(status, (counts.get(status) ?? 0) + 1);
  return [...counts].map(([status, count]) => `${count} ${status}`).join(', ') || 'nothing to build';
}

export default defineCommand({
  group: 'From source',
  summary: 'Build binaries from sources, cached by URN',
  operands: { selection: { ...SELECTION, count: 'any' } },
  options: {
    with: {
      type: 'string',
      describe:
        'The builder: "goa", or a command that gets a bin archive as its last argument and makes it in $DEPOT_DIR; a project has its own',
    },
    identity: {
      type: 'string',
      describe: 'What the builder and its tool chain are called in the cache; by default the text of --with',
    },
    arch: { ...SELECTION_OPTIONS.arch, describe: 'Build for this arch, such as x86_64' },
    ...BOARD_OPTIONS,
    ...SCENARIO_OPTIONS,
    debug: { type: 'boolean', describe: 'Ask the builder for dbg archives too, with DBG=1' },
    check: { type: 'boolean', describe: 'Build again, and show the files that differ' },
    missing: { type: 'boolean', describe: 'Build only the bin archives that the store lacks' },
    replace: { type: 'boolean', describe: 'Rebind names that the store has with other content' },
    jobs: JOBS_OPTION,
  },
  examples: [
    ['depot build', "Build what has changed of the project's sources"],
    [
      'depot build ada/pkg/hello --board linux --with ~/genode/tool/depot/build',
      'Build all that it takes to boot a pkg',
    ],
    ['depot build ada/src/game --arch x86_64 --with goa', 'Build a src archive that Goa exported'],
    ['depot build ada/src/hello --arch x86_64 --with ./build.sh --check', 'See whether a build can be reproduced'],
  ],
  async run({ selection, ...options }, { store, output, task }): Promise<void> {
    const result = await buildBinaries(store, selection, { ...task, ...options });
    const rows = table(result.builds.map(({ status, path }) => [status, path]));
    output.result(result, result.urn ? [...rows, result.urn] : rows);
    output.note(summary(result));
  },
});
