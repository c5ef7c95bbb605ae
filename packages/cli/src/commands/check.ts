import { checkSystem } from '@eris-depot/core';
import { defineCommand } from '../command.js';
import { ROLE_OPTIONS } from '../options/device.js';
import { TARGET, TARGET_OPTIONS } from '../options/target.js';
import { counted } from '../output/amounts.js';
import { routingDrawing } from '../output/drawings.js';
import { drawGraph, GRAPH_FORMAT, refuseJsonWith } from '../output/graph.js';

export default defineCommand({
  group: 'Systems',
  summary: 'Find what would keep a system from booting',
  operands: { target: TARGET },
  options: {
    ...TARGET_OPTIONS,
    genode: {
      type: 'string',
      describe: 'A Genode checkout, for the schemas that an archive lacks; by default $GENODE_DIR',
    },
    format: GRAPH_FORMAT,
    'rom-store': { type: 'string', choices: ['eris'], describe: 'Check it together with eris_rom and its drivers' },
    ...ROLE_OPTIONS,
  },
  examples: [
    ['depot check genodelabs/pkg/wm --arch x86_64', "Check a pkg's binaries and routes, wherever it is deployed"],
    ['depot check desktop.hid --board pc', 'Check that a scenario boots on a board'],
    ['depot check desktop.hid --format dot | dot -Tsvg > routes.svg', 'Draw who is whose client'],
  ],
  async run({ target, format, ...options }, { store, output, task }): Promise<void> {
    refuseJsonWith(format, output.json);
    const result = await checkSystem(store, target, { ...task, ...options, graph: format !== undefined });
    const { problems, unchecked, components, graph } = result;
    const errors = problems.filter(({ severity }) => severity === 'error').length;
    if (errors > 0) output.fail();
    if (output.json) return output.result(result);

    for (const { severity, code, message, file, line, details, hint } of problems) {
      const place = file === null ? undefined : { file, line: line ?? undefined };
      const notice = { code, message: `${message} [${code}]`, place, details, hint: hint ?? undefined };
      if (severity === 'error') output.problem(notice);
      else output.warning(notice);
    }
    const checked = components === undefined ? '' : `${counted(components, 'component')}: `;
    const left = unchecked.length > 0 ? `; not checked: ${unchecked.map((part) => part.summary).join(', ')}` : '';
    const summary = `${checked}${counted(errors, 'error')}, ${counted(problems.length - errors, 'warning')}${left}`;
    if (!format || !graph) return output.lines([summary]);
    output.lines(drawGraph(routingDrawing(graph), format));
    output.note(summary);
  },
});
