// Checks within the test's own process, which is many times cheaper than starting the command for each small system.
import { join } from 'node:path';
import { checkSystem } from '../../packages/depot-core/src/operations/check.js';
import { writeTree } from './folders.js';

export const saved = (text, name = 'scenario.hid') => join(writeTree({ [name]: text }), name);

/** The problems without the warning about stand-ins, and the distinct codes of each severity. */
export async function checked({ store }, target, options) {
  const result = await checkSystem(store, target, { genode: writeTree({ 'repos/none': '' }), ...options });
  const problems = result.problems.filter(({ code }) => code !== 'not-elf');
  const codes = (wanted) => [
    ...new Set(problems.filter(({ severity }) => severity === wanted).map(({ code }) => code)),
  ];
  return { ...result, problems, errors: codes('error'), warnings: codes('warning') };
}

const indented = (lines) => lines.map((line) => `  ${line}`);
const services = (...names) => names.map((name) => `  + service ${name}`);

/** The lines of an init configuration in HID, without its end marker. */
export const initLines = (nodes, ...more) => [
  '+ parent-provides',
  ...services('ROM', 'PD', 'CPU', 'LOG', ...more),
  '+ default | caps: 100 | ram: 2M',
  '+ default-route | + any-service | + parent',
  ...nodes.flat(),
];

export const initConfig = (...nodes) => ['config', ...initLines(nodes), '-\n'].join('\n');

/** A start node. `rules` come before one that sends all else to the parent. */
export function startLines(name, binary, { provides = [], config = [], rules = [], head = '' } = {}) {
  return [
    `+ start ${name}${head}`,
    ...indented([
      `+ binary ${binary}`,
      ...(provides.length > 0 ? ['+ provides', ...services(...provides)] : []),
      '+ config',
      ...indented(config),
      '+ route',
      ...indented([...rules, '+ any-service | + parent']),
    ]),
  ];
}
