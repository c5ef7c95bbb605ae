// Follows the sessions that a component's rules, its runtime and its code speak of.
import { labelFor, lastElement, scoped, UNKNOWN_PART } from '../config/labels.js';
import { type ConfigNode, childOf, childrenOf } from '../config/node.js';
import { causesOf, programNamed } from '../genode/programs.js';
import type { Component } from './components.js';
import { certaintyOf, fromCode, mentions, type Running } from './evidence.js';
import { statedByRuntime } from './needs.js';
import { ask } from './sessions.js';
import type { Check } from './subject.js';

type System = ReadonlyMap<Component, Running>;

/** Labels that init and the linker ask for, and that a program therefore does not hold. */
const OF_THE_ENVIRONMENT = /^(config|binary|.*\.lib\.so)$/;

/** A rule for a label that the component has no way to know is most likely misspelt. */
async function checkLabel(check: Check, { component, config, code }: Running, rule: ConfigNode): Promise<void> {
  const name = lastElement(rule.attributes.label ?? '');
  if (
    !code ||
    !config ||
    childOf(config, 'start') ||
    name === '' ||
    OF_THE_ENVIRONMENT.test(name) ||
    name === component.binary
  )
    return;
  // A program may put a label together from a word and a number.
  const stem = name.replace(/[-_.]?\d+$/, '');
  if (mentions(config, stem)) return;
  for (const module of code) if (await check.contents.holds(module, stem)) return;
  check.findings.add('warning', {
    code: 'unused-rule',
    message: `this rule is for the label "${name}", which is neither in the code nor in the configuration of "${component.path}"`,
    place: rule.place,
    hint: 'correct the label, or remove the rule',
  });
}

/** The labels under which the policies of a report_rom beside it expect a component to read or to report. */
function expectedByPolicies({ name, parent }: Component, system: System): [service: string, label: string][] {
  const servers = (parent?.servers.get('Report') ?? []).flatMap((server) => system.get(server) ?? []);
  return servers
    .filter(({ program }) => program === 'report_rom')
    .flatMap(({ config }) => childrenOf(config, 'policy'))
    .flatMap(({ attributes }): [string, string][] => [
      ['ROM', attributes.label ?? `${attributes.label_prefix?.trim()} ${attributes.label_suffix ?? ''}`.trim()],
      ['Report', attributes.report ?? ''],
    ])
    .filter(([, label]) => label === scoped(name, lastElement(label)));
}

export async function askLikelySessions(check: Check, running: Running, system: System): Promise<void> {
  const { component, program, config, code } = running;
  const { name, route } = component;
  // A default route says nothing of any one child, and neither do the rules that depot_deploy gives to all.
  const rules = childrenOf(route?.type === 'route' ? route : undefined, 'service').filter(
    ({ place }) => place && !check.commonRules?.has(place),
  );
  for (const rule of rules) {
    const [service, label] = [rule.attributes.name ?? '', labelFor(rule, name)];
    const certainty = await certaintyOf(check, running, service, label, system);
    ask(check, component, { service, label, certainty, place: rule.place, byRuleAlone: !code });
    await checkLabel(check, running, rule);
  }

  const label = scoped(name, UNKNOWN_PART);
  const required = statedByRuntime(component, check.runtimeOf(component));
  for (const request of required) {
    const isIdle = code && (await certaintyOf(check, running, request.service, label, system)) === 'unlikely';
    ask(check, component, isIdle ? { ...request, certainty: 'possible' } : request);
  }
  if (!code) return;

  for (const [service, expected] of expectedByPolicies(component, system)) {
    const isHeld = await check.contents.holds(code[0], `${lastElement(expected)}\0`);
    if (isHeld && (await certaintyOf(check, running, service, expected, system)) !== 'unlikely')
      ask(check, component, { service, label: expected, certainty: 'possible' });
  }
  const known = new Set([
    ...component.provides,
    ...required.map(({ service }) => service),
    ...rules.map(({ attributes }) => attributes.name),
  ]);
  const { connected, readsConfig } = await check.contents.servicesIn(code[0]);
  // A program reports only if it is configured to. If the system has no Report server, assume that it is not.
  const { parent } = component;
  if (readsConfig && parent && !parent.servers.has('Report') && !parent.parentProvides('Report')) known.add('Report');
  for (const service of connected) {
    if (known.has(service) || (config && causesOf(programNamed(program), service, config))) continue;
    if ((await fromCode(check, running, code, service, label)) !== 'unlikely')
      ask(check, component, { service, label, certainty: 'possible' });
  }
}
