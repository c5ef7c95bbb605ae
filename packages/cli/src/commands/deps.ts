import { describeMissing } from '@eris-depot/core/archive/graph';
import { defineCommand } from '../command.js';
import { dependencyDrawing } from '../output/drawings.js';
import { drawGraph, GRAPH_FORMAT, refuseJsonWith } from '../output/graph.js';
import { dependencyTree } from '../output/tree.js';
import { SELECTION, SELECTION_OPTIONS, selectFromStore } from '../selection.js';

export default defineCommand({
  operands: { selection: SELECTION },
  options: {
    ...SELECTION_OPTIONS,
    tree: { type: 'boolean', describe: 'Show who needs what, as a tree' },
    format: { ...GRAPH_FORMAT, conflicts: 'tree' },
  },
  examples: [
    ['depot deps genodelabs/pkg/wm --arch x86_64', 'List the sources and binaries that a pkg needs'],
    ['depot deps genodelabs/pkg/wm --board linux --binary --tree', 'Show what it takes to boot it'],
    ['depot deps genodelabs/pkg/wm --format dot | dot -Tsvg > wm.svg', 'Draw the graph'],
  ],
  async run(args, session): Promise<void> {
    refuseJsonWith(args.format, session.output.json);
    const selection = await selectFromStore(args, session);
    const { archives, reader } = selection;
    const missing = selection.missing.map(({ path, neededBy }) => ({ path, neededBy: neededBy ?? null }));
    if (args.format) session.output.lines(drawGraph(dependencyDrawing(selection), args.format));
    else session.output.result({ archives, missing }, args.tree ? dependencyTree(selection) : archives);
    for (const absent of selection.missing) session.output.problem(describeMissing(reader, absent));
  },
});
