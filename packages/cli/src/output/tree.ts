import type { ArchiveGraph, ArchivePath } from '@eris-depot/core';

/** Draws a dependency graph as a tree. An archive's own dependencies are shown only the first time. */
export function dependencyTree({ roots, needs }: ArchiveGraph): string[] {
  const lines: string[] = [];
  const shown = new Set<ArchivePath>();
  const draw = (path: ArchivePath, branch: string, indent: string): void => {
    const below = needs[path];
    const isRepeat = shown.has(path) && below?.length !== 0;
    lines.push(`${branch}${path}${below === undefined ? ' (missing)' : isRepeat ? ' (see above)' : ''}`);
    shown.add(path);
    if (isRepeat || !below) return;
    for (const [index, next] of below.entries()) {
      const isLast = index === below.length - 1;
      draw(next, indent + (isLast ? '└── ' : '├── '), indent + (isLast ? '    ' : '│   '));
    }
  };
  for (const root of roots) draw(root, '', '');
  return lines;
}
