import { listDependencies } from '@eris-depot/core';
import { defineCommand, usageError } from '../command.js';
import { SELECTION_OPTIONS, SELECTION_OR_PROJECT } from '../options/selection.js';
import { dependencyDrawing } from '../output/drawings.js';
import { drawGraph, GRAPH_FORMAT, refuseJsonWith } from '../output/graph.js';
import { dependencyTree } from '../output/tree.js';

export default defineCommand({
  group: 'Archives',
  summary: 'List all that archives depend on',
  operands: { selection: SELECTION_OR_PROJECT },
  options: {
    ...SELECTION_OPTIONS,
    tree: { type: 'boolean', describe: 'Show who needs what, as a tree' },
    format: {
      type: 'string',
      choices: [...GRAPH_FORMAT.choices, 'cyclonedx', 'spdx'],
      describe: 'Draw the graph for Graphviz or Mermaid, or write a bill of materials',
    },
    genode: { type: 'string', describe: 'For a bill: a checkout whose recipes tell the ports; by default $GENODE_DIR' },
    reverse: {
      type: 'boolean',
      describe: 'List what needs the archives: all that a change to them makes stale',
    },
  },
  examples: [
    ['depot deps genodelabs/pkg/wm --arch x86_64', 'List the sources and binaries that a pkg needs'],
    ['depot deps genodelabs/pkg/wm --board linux --binary --tree', 'Show what it takes to boot it'],
    ['depot deps --reverse genodelabs/api/gui_session', 'List what has to be made again if an api changes'],
    ['depot deps genodelabs/pkg/wm --format dot | dot -Tsvg > wm.svg', 'Draw the graph'],
    ['depot deps system.iso --format cyclonedx > bom.json', 'List the parts of an image, with their licences'],
  ],
  async run({ selection, tree, format, ...options }, { store, output, task }): Promise<void> {
    if (tree && format) throw usageError('--format and --tree exclude each other');
    if (format === 'cyclonedx' || format === 'spdx') {
      const { bill } = await listDependencies(store, selection, { ...task, ...options, bill: format });
      return output.lines([JSON.stringify(bill, null, 2)]);
    }
    refuseJsonWith(format, output.json);
    const isDrawn = !output.json && Boolean(tree || format);
    const result = await listDependencies(store, selection, { ...task, ...options, graph: isDrawn });
    const { archives, missing, graph } = result;
    if (graph && format) output.lines(drawGraph(dependencyDrawing(graph, missing), format));
    else output.result(result, graph ? dependencyTree(graph) : archives);
  },
});
