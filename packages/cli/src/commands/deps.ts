import { dependantsOf } from '@eris-depot/core/archive/dependants';
import { describeMissing } from '@eris-depot/core/archive/graph';
import { presentPathOf, typedName } from '@eris-depot/core/archive/lookup';
import { archesFor, type Selection } from '@eris-depot/core/resolve/selection';
import { defineCommand, refuseOptions } from '../command.js';
import { SCENARIO_OPTIONS } from '../options/scenario.js';
import { SELECTION, SELECTION_OPTIONS, type SelectionArguments, selectFromStore } from '../options/selection.js';
import { dependencyDrawing } from '../output/drawings.js';
import { drawGraph, GRAPH_FORMAT, refuseJsonWith } from '../output/graph.js';
import { dependencyTree } from '../output/tree.js';
import type { Session } from '../session.js';

/** The graph backwards: `needs` leads from an archive to those that need it. */
async function selectDependants(args: SelectionArguments, session: Session): Promise<Selection> {
  refuseOptions(args, ['binary', 'source', 'debug', ...Object.keys(SCENARIO_OPTIONS)], '--reverse');
  const reader = await session.reader();
  const arches = args.arch && archesFor(reader, { arches: args.arch });
  const roots = args.selection.map((word) => presentPathOf(reader, typedName(reader, word), session.task));
  const needs = await dependantsOf(reader, roots, arches, session.task);
  return { reader, roots, needs, archives: [...needs.keys()].filter((path) => !roots.includes(path)), missing: [] };
}

export default defineCommand({
  operands: { selection: SELECTION },
  options: {
    ...SELECTION_OPTIONS,
    tree: { type: 'boolean', describe: 'Show who needs what, as a tree' },
    format: { ...GRAPH_FORMAT, conflicts: 'tree' },
    reverse: {
      type: 'boolean',
      conflicts: 'board',
      describe: 'List what needs the archives: all that a change to them makes stale',
    },
  },
  examples: [
    ['depot deps genodelabs/pkg/wm --arch x86_64', 'List the sources and binaries that a pkg needs'],
    ['depot deps genodelabs/pkg/wm --board linux --binary --tree', 'Show what it takes to boot it'],
    ['depot deps --reverse genodelabs/api/gui_session', 'List what has to be made again if an api changes'],
    ['depot deps genodelabs/pkg/wm --format dot | dot -Tsvg > wm.svg', 'Draw the graph'],
  ],
  async run(args, session): Promise<void> {
    refuseJsonWith(args.format, session.output.json);
    const selection = await (args.reverse ? selectDependants : selectFromStore)(args, session);
    const { archives, reader } = selection;
    const missing = selection.missing.map(({ path, neededBy }) => ({ path, neededBy: neededBy ?? null }));
    if (args.format) session.output.lines(drawGraph(dependencyDrawing(selection), args.format));
    else session.output.result({ archives, missing }, args.tree ? dependencyTree(selection) : archives);
    for (const absent of selection.missing) session.output.problem(describeMissing(reader, absent));
  },
});
