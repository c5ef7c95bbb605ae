// What a test pkg's runtime says about success and failure, in each spelling that the depot autopilot has had.

import { type ConfigNode, childrenOf } from '../../config/node.js';
import { DepotError } from '../../errors/error.js';
import type { Runtime } from '../../resolve/runtime.js';
import { plainText } from './log.js';

/**
 * How a pattern is held against the log. Since release 25.11, each of its lines matches the start of a log line, and
 * labels begin below the test. Before, it matches anywhere, line ends count for nothing, and the test is called "init".
 */
export type Reading = 'lines' | 'stream';

export interface Criterion {
  readonly passes: boolean;
  /** Empty if only the exit value counts. */
  readonly pattern: string;
  readonly exit: string | undefined;
  /** In the reading "stream", only the lines that start like this count. */
  readonly logPrefix: string;
}

export interface Criteria {
  /** Any of them may match. */
  readonly readings: readonly Reading[];
  readonly events: readonly Criterion[];
  readonly timeout: { readonly seconds: number; readonly passes: boolean };
}

/** The longest that a timer of Node waits. */
export const LONGEST_SECONDS = 2_000_000;

const ESCAPES: Readonly<Record<string, string>> = {
  '&lt;': '<',
  '&gt;': '>',
  '&amp;': '&',
  '&#42;': '*',
  '&quot;': '"',
  '&apos;': "'",
};

/** Genode decodes no attribute, but the autopilot gives `log_prefix` the escapes of a pattern. */
const unescaped = (prefix: string): string =>
  prefix.replace(/&#?\w+;|[\t\n]/g, (text) => ESCAPES[text] ?? (text.length > 1 ? text : ''));

function notATest(message: string, { place }: ConfigNode, hint: string): DepotError {
  return new DepotError('bad-test', message, { place, hint });
}

function passesOn(event: ConfigNode): boolean {
  if (event.type === 'succeed' || event.type === 'fail') return event.type === 'succeed';
  const { meaning = '' } = event.attributes;
  if (meaning === 'succeeded' || meaning === 'failed') return meaning === 'succeeded';
  throw notATest(`"${meaning}" is not a meaning of an event`, event, 'write "succeeded" or "failed"');
}

function secondsOf(event: ConfigNode): number | undefined {
  const text = event.type === 'timeout' ? (event.attributes.sec ?? '') : event.attributes.after_seconds;
  if (text === undefined) return undefined;
  if (/^\d+$/.test(text) && Number(text) > 0 && Number(text) <= LONGEST_SECONDS) return Number(text);
  throw notATest(`"${text}" is not a timeout`, event, `write a number of seconds from 1 to ${LONGEST_SECONDS}`);
}

function timeoutsOf(event: ConfigNode): Criteria['timeout'][] {
  const seconds = secondsOf(event);
  return seconds === undefined ? [] : [{ seconds, passes: passesOn(event) }];
}

/** An XML runtime may be from before or after the change of the rules, unless it uses what only one side has. */
function readingsOf({ syntax, node }: Runtime, events: readonly ConfigNode[]): Reading[] {
  const uses = (attribute: string): boolean => events.some(({ attributes }) => attribute in attributes);
  if (childrenOf(node, 'events').length > 0 || uses('log_prefix')) return ['stream'];
  return syntax === 'hid' || uses('exit') ? ['lines'] : ['lines', 'stream'];
}

function eventsOf({ node }: Runtime): ConfigNode[] {
  return node.children.flatMap((child) => {
    if (child.type === 'events') return child.children.filter(({ type }) => type === 'log' || type === 'timeout');
    return child.type === 'succeed' || child.type === 'fail' ? [child] : [];
  });
}

export const isTest = (runtime: Runtime): boolean => eventsOf(runtime).length > 0;

/** `seconds` takes the place of the runtime's timeout. */
export function criteriaOf(runtime: Runtime, seconds?: number): Criteria {
  const nodes = eventsOf(runtime);
  const readings = readingsOf(runtime, nodes);
  const events = nodes.flatMap((event): Criterion[] => {
    const pattern = plainText(event.text ?? '');
    const { exit, log_prefix = '' } = event.attributes;
    const isTimeoutOnly = secondsOf(event) !== undefined && !readings.includes('stream');
    if (isTimeoutOnly || (pattern.trim() === '' && exit === undefined)) return [];
    return [{ passes: passesOn(event), pattern, exit, logPrefix: unescaped(log_prefix) }];
  });
  const [first] = nodes.flatMap(timeoutsOf).sort((a, b) => a.seconds - b.seconds);
  if (!first?.passes && !events.some(({ passes }) => passes)) {
    throw notATest(
      'the runtime does not say when the test succeeds',
      runtime.node,
      'add a node "succeed" with a log pattern',
    );
  }
  const timeout = seconds === undefined ? first : { seconds, passes: first?.passes ?? false };
  if (!timeout)
    throw notATest('the runtime has no timeout', runtime.node, 'add "fail | after_seconds: 20", or give --timeout');
  return { readings, events, timeout };
}
