import type { RomMap } from '@eris-depot/core/resolve/rom-map';
import { defineCommand } from '../command.js';
import { formatBytes } from '../output/amounts.js';
import { table } from '../output/table.js';
import { resolveTarget, TARGET, TARGET_OPTIONS } from '../target.js';

function romTable({ roms, environment, missing }: RomMap): string[] {
  const rows = [
    ...Object.entries(roms).map(([label, { size, path }]) => [label, formatBytes(size), path ?? '(generated)']),
    ...environment.map((label) => [label, '', '(from the environment)']),
    ...missing.map((label) => [label, '', '(missing)']),
  ];
  return table(rows, [1]);
}

export default defineCommand({
  operands: { target: TARGET },
  options: TARGET_OPTIONS,
  examples: [
    ['depot resolve genodelabs/pkg/wm --arch x86_64', "Show where each of a pkg's ROMs comes from"],
    ['depot resolve genodelabs/pkg/test-log --board linux --json', 'Print a whole boot description'],
  ],
  async run(args, session): Promise<void> {
    const { map, blocks, generated, problems } = await resolveTarget(args, session);
    if (generated.length > 0 && problems.length === 0) {
      const { keepFiles } = await import('@eris-depot/core/store/keep');
      await keepFiles(await session.store(), generated, blocks, session.task);
    }
    session.output.result(map, romTable(map));
    for (const problem of problems) session.output.problem(problem);
  },
});
