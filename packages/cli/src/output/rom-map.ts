// A ROM map as lines for people.
import type { ChildMap, RomMap, ScenarioMap } from '@eris-depot/core';
import { formatBytes } from './amounts.js';
import { table } from './table.js';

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

export function mapLines(map: ScenarioMap): string[] {
  const children = Object.entries(map.children ?? {});
  if (children.length === 0) return romTable(map);
  const lines = children.flatMap(([name, child]) => childLines(name, child, map.stalled?.includes(name) ?? false));
  return map.board === undefined ? lines : [...lines, '', 'boot modules:', ...romTable(map).map((line) => `  ${line}`)];
}
