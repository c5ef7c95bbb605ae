// How sure it is that a component asks for a session. A rule alone does not prove it: routes are copied from system
// to system, and init does not mind a rule that no request reaches.
import { lastElement, scoped, UNKNOWN_PART } from '../config/labels.js';
import { type ConfigNode, childOf } from '../config/node.js';
import { parseBoolean } from '../config/values.js';
import { causesOf, programNamed } from '../genode/programs.js';
import { clientClassOf, DEVICE_SERVICES, SERVICES } from '../genode/services.js';
import type { Component } from './components.js';
import type { Module } from './contents.js';
import { initNeeds, leavesUnmounted } from './needs.js';
import type { Startup } from './startup.js';
import type { Certainty, Check } from './subject.js';

/** A component with the code that it has loaded. */
export interface Running extends Startup {
  /** The program, then its libraries and plugins. Absent unless all are Genode's ELF files. */
  readonly code: readonly [Module, ...Module[]] | undefined;
}

/** Whether a word is a part of any node type, attribute name or value. */
export function mentions({ type, attributes, children, text = '' }: ConfigNode, word: string): boolean {
  const own = [type, text, ...Object.entries(attributes).flat()];
  return own.some((part) => part.includes(word)) || children.some((child) => mentions(child, word));
}

function asksForReports({ type, attributes, children }: ConfigNode): boolean {
  const isSwitch = ([key, value]: [string, string]): boolean => key.includes('report') && parseBoolean(value) !== false;
  return type.includes('report') || Object.entries(attributes).some(isSwitch) || children.some(asksForReports);
}

export async function fromCode(
  check: Check,
  { config }: Running,
  code: readonly Module[],
  service: string,
  label: string,
): Promise<Certainty> {
  // The VFS library can open many sessions, and opens those that are mounted.
  const own = code.filter(({ path, name }) => !(path ?? name).endsWith('vfs.lib.so'));
  const [program, ...libraries] = await Promise.all(own.map((module) => check.contents.servicesIn(module)));
  if (!program || !code[0]) return 'possible';
  if (SERVICES.includes(service) && ![program, ...libraries].some(({ named }) => named.has(service))) return 'unlikely';
  const name = lastElement(label);
  const isLabelled = name !== '' && !name.includes(UNKNOWN_PART);
  const isSwitchedOff = service === 'Report' && program.hasOptionalReports && config && !asksForReports(config);
  if (isSwitchedOff && !(isLabelled && (await check.contents.holds(code[0], `${name}\0`)))) return 'unlikely';
  // Which of its labels a program uses may depend on its configuration.
  if (isLabelled && (program.readsConfig || !(await check.contents.holds(code[0], name)))) return 'possible';
  if (SERVICES.includes(service)) return program.connected.includes(service) ? 'stated' : 'possible';
  return isLabelled || (await check.contents.holds(code[0], clientClassOf(service))) ? 'stated' : 'possible';
}

/** For a program whose code is not at hand, a rule is believed unless something speaks against it. */
function withoutCode(check: Check, running: Running, service: string): Certainty {
  const { component, config = component.inlineConfig } = running;
  if (config && leavesUnmounted(config, service)) return 'possible';
  if (!DEVICE_SERVICES.includes(service) || component.provides.has('Platform')) return 'stated';
  const { to } = check.router.follow(component, 'Platform', scoped(component.name, ''));
  return to === 'server' ? 'possible' : 'stated';
}

/** An init asks for what it needs itself, and for what its children ask for and it passes on. */
async function ofInit(
  check: Check,
  running: Running,
  service: string,
  all: ReadonlyMap<Component, Running>,
): Promise<Certainty> {
  const { component } = running;
  const { init } = component;
  if (!init) return 'possible';
  if (service === 'ROM' || initNeeds(component, init.config).some((need) => need.service === service))
    return 'possible';
  if (!init.parentProvides(service)) return 'unlikely';
  const degrees = new Set<Certainty>();
  for (const child of init.children.values()) {
    const rules = child.route?.children.filter(
      ({ type, attributes }) => type === 'any-service' || attributes.name === service,
    );
    const inner = all.get(child);
    if (!inner || !rules?.some((rule) => childOf(rule, 'parent'))) continue;
    degrees.add(await certaintyOf(check, inner, service, UNKNOWN_PART, all));
  }
  return (['stated', 'possible'] as const).find((degree) => degrees.has(degree)) ?? 'unlikely';
}

/** How certain a session is that a rule names. Those that a configuration is known to open are requested elsewhere. */
export async function certaintyOf(
  check: Check,
  running: Running,
  service: string,
  label: string,
  all: ReadonlyMap<Component, Running>,
): Promise<Certainty> {
  const { isInit, program, config, code } = running;
  if (isInit) return ofInit(check, running, service, all);
  const causes = config && causesOf(programNamed(program), service, config);
  if (causes && service !== 'ROM') return causes.some((cause) => cause.label === undefined) ? 'stated' : 'unlikely';
  // The code of a program that starts others does not tell what those ask for.
  return code && !childOf(config, 'start')
    ? fromCode(check, running, code, service, label)
    : withoutCode(check, running, service);
}
