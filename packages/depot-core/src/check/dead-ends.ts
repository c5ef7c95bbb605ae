// Rules and policies that lead nowhere, whether or not a known request gets there. One that does is an error.
import { SELECTORS } from '../config/labels.js';
import { type ConfigNode, childOf, childrenOf } from '../config/node.js';
import type { Notice } from '../errors/error.js';
import { called, type Init } from './components.js';
import { explain } from './denials.js';
import type { Findings } from './problem.js';

/** Genode decodes no entity in an attribute, so such a label matches nothing. */
function escapedLabels(route: ConfigNode | undefined): Notice[] {
  const nodes = route?.children.flatMap((rule) => [rule, ...rule.children]) ?? [];
  return nodes
    .filter(({ attributes }) => SELECTORS.some((key) => attributes[key]?.includes('-&gt;')))
    .map(({ place }) => ({
      code: 'escaped-label',
      message: 'Genode compares this label as it is written, and "-&gt;" is not "->"',
      place,
      hint: 'write "->"',
    }));
}

const nameOf = ({ attributes }: ConfigNode): string => attributes.name ?? '';

/**
 * Finds ROM servers that no rule leads to. ROM sessions go to the parent by default, so nothing else shows a forgotten
 * rule.
 */
function idleRomServers({ config, children, aliases }: Init): Notice[] {
  const targets = [...children.values()]
    .flatMap(({ route }) => route?.children ?? [])
    .concat(childrenOf(config, 'service').flatMap((offer) => offer.children))
    .flatMap((rule) =>
      rule.children.filter(({ type }, index) => type === 'child' || (type === 'any-child' && index === 0)),
    );
  const named = new Set(targets.map((target) => aliases.get(nameOf(target)) ?? nameOf(target)));
  return [...children.values()]
    .filter(({ name, provides }) => provides.size === 1 && provides.has('ROM') && !named.has(name) && !named.has(''))
    .map((server) => ({
      code: 'unused-server',
      message: `${called(server)} serves ROMs, but no rule leads to it`,
      place: server.place,
      hint: "add a rule for the ROM to its client's route, or remove the server",
    }));
}

/** `isWhole` says that init has no children besides those in its configuration. */
export function reportDeadEnds(init: Init, isWhole: boolean, findings: Findings): void {
  for (const notice of isWhole ? idleRomServers(init) : []) findings.add('warning', notice);
  const { owner, config, children, aliases } = init;
  const report = (what: string, { place }: ConfigNode, server: string, service: string): void => {
    const child = children.get(server);
    if (child && (!service || child.provides.has(service))) return;
    const { cause, ...rest } = explain({ why: child ? 'not-provided' : 'absent-child', server }, init, owner, service);
    findings.add(
      'warning',
      { ...rest, place, message: `${what}, but ${cause}` },
      child ? `${cause} ${service}` : cause,
    );
  };

  for (const offer of childrenOf(config, 'service')) {
    const service = nameOf(offer);
    for (const target of offer.children.flatMap((policy) => childOf(policy, 'child') ?? [])) {
      report(`${called(owner)} hands on ${service} sessions`, target, nameOf(target), service);
    }
  }
  for (const route of new Set([...children.values()].map((child) => child.route))) {
    for (const notice of escapedLabels(route)) findings.add('warning', notice);
    for (const rule of route?.children ?? []) {
      const service = nameOf(rule);
      // A rule without a place is not the user's: it keeps `any-child` away from a server that an option has added.
      if (rule.type.endsWith('service') && rule.children.length === 0 && rule.place) {
        const { cause, ...rest } = explain({ why: 'no-target' }, init, owner, service);
        const message = `this rule for ${service || 'any service'} has no target`;
        findings.add('warning', { ...rest, message, place: rule.place }, `${cause} ${service}`);
      }
      for (const name of childrenOf(rule, 'child').map(nameOf)) {
        const what = `a rule leads ${service || 'any service'} to "${name}"`;
        report(what, rule, aliases.get(name) ?? name, service);
      }
    }
  }
}
