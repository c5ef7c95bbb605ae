import { checkTarget } from '@eris-depot/core/check/check';
import type { Problem } from '@eris-depot/core/check/problem';
import { defineCommand } from '../command.js';
import { resolveTarget, TARGET, TARGET_OPTIONS } from '../options/target.js';
import { counted } from '../output/amounts.js';
import { routingDrawing } from '../output/drawings.js';
import { drawGraph, GRAPH_FORMAT, refuseJsonWith } from '../output/graph.js';

function asJson({ severity, code, message, place, details, hint }: Problem): object {
  return {
    severity,
    code,
    message,
    file: place?.file ?? null,
    line: place?.line ?? null,
    hint: hint ?? null,
    details: details ?? [],
  };
}

export default defineCommand({
  operands: { target: TARGET },
  options: { ...TARGET_OPTIONS, format: GRAPH_FORMAT },
  examples: [
    ['depot check genodelabs/pkg/wm --arch x86_64', "Check a pkg's binaries and routes, wherever it is deployed"],
    ['depot check desktop.hid --board pc', 'Check that a scenario boots on a board'],
    ['depot check desktop.hid --format dot | dot -Tsvg > routes.svg', 'Draw who is whose client'],
  ],
  async run(args, session): Promise<void> {
    const { output } = session;
    refuseJsonWith(args.format, output.json);
    const { problems, routing } = await checkTarget(
      await session.reader(),
      ({ onWarning }) => resolveTarget(args, { ...session, task: { ...session.task, onWarning } }),
      session.task,
    );
    const errors = problems.filter(({ severity }) => severity === 'error').length;
    if (errors > 0) output.fail();
    if (output.json) return output.result({ problems: problems.map(asJson) });

    for (const problem of problems) {
      const shown = { ...problem, message: `${problem.message} [${problem.code}]` };
      if (problem.severity === 'error') output.problem(shown);
      else output.warning(shown);
    }
    const checked = routing ? `${counted(routing.components.length, 'component')}: ` : '';
    const summary = `${checked}${counted(errors, 'error')}, ${counted(problems.length - errors, 'warning')}`;
    if (!args.format) return output.lines([summary]);
    output.lines(drawGraph(routingDrawing(routing ?? { components: [], sessions: [] }), args.format));
    output.note(summary);
  },
});
