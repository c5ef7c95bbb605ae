import type { RomMap } from '@eris-depot/core/resolve/rom-map';
import type { ChildMap } from '@eris-depot/core/resolve/scenario/children';
import type { ScenarioMap } from '@eris-depot/core/resolve/scenario/resolve';
import { defineCommand } from '../command.js';
import { resolveTarget, TARGET, TARGET_OPTIONS } from '../options/target.js';
import { formatBytes } from '../output/amounts.js';
import { table } from '../output/table.js';

function romTable({ roms, environment, missing }: RomMap): string[] {
  const rows = [
    ...Object.entries(roms).map(([label, { size, path }]) => [label, formatBytes(size), path ?? '(generated)']),
    ...environment.map((label) => [label, '', '(from the environment)']),
    ...missing.map((label) => [label, '', '(missing)']),
  ];
  return table(rows, [1]);
}

function childLines(name: string, child: ChildMap, isStalled: boolean): string[] {
  return [
    `${name}: ${child.pkg ?? `the binary ${child.runtime?.binary}`}${isStalled ? ' (not started)' : ''}`,
    ...(child.config ? [`  configured by the ${child.config.from} at ${child.config.at}`] : []),
    ...romTable(child).map((line) => `  ${line}`),
  ];
}

function mapLines(map: ScenarioMap): string[] {
  const children = Object.entries(map.children ?? {});
  if (children.length === 0) return romTable(map);
  const lines = children.flatMap(([name, child]) => childLines(name, child, map.stalled?.includes(name) ?? false));
  return map.board === undefined ? lines : [...lines, '', 'boot modules:', ...romTable(map).map((line) => `  ${line}`)];
}

export default defineCommand({
  operands: { target: TARGET },
  options: {
    ...TARGET_OPTIONS,
    format: {
      type: 'string',
      choices: ['init', 'blueprint', 'dhall', 'manifest', 'eris-manifest'],
      describe: "Print another tool's format in place of the ROM map",
    },
    syntax: { type: 'string', choices: ['xml', 'hid'], implies: 'format', describe: 'The syntax of the configuration' },
  },
  examples: [
    ['depot resolve genodelabs/pkg/wm --arch x86_64', "Show where each of a pkg's ROMs comes from"],
    ['depot resolve genodelabs/pkg/test-log --board linux --json', 'Print a whole boot description'],
    ['depot resolve deploy.hid --arch x86_64 --format init', 'Print the init configuration that Sculpt would run'],
    ['depot resolve init.config --import genodelabs/src/vfs --board linux', 'Join a configuration with archives'],
  ],
  async run(args, session): Promise<void> {
    const { format, syntax } = args;
    const { output, task } = session;
    const system = await resolveTarget(args, session);
    const { map, blocks, generated, problems } = system;
    if (format === undefined) {
      if (generated.length > 0 && problems.length === 0) {
        const { keepFiles } = await import('@eris-depot/core/store/keep');
        await keepFiles(await session.store(), generated, blocks, task);
      }
      output.result(map, mapLines(map));
    } else {
      const { formatSystem } = await import('@eris-depot/core/resolve/formats/format');
      const text = await formatSystem(system, format, { ...task, syntax });
      if (output.json && format !== 'eris-manifest') output.result({ text });
      else output.lines([text.replace(/\n$/, '')]);
    }
    for (const problem of problems) output.problem(problem);
  },
});
