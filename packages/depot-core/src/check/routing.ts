// Follows one session request to its server, by the rules of Genode's sandbox library.

import { hasSelector, lastElement, policyFor, rewritten, ruleMatches, scoped, UNKNOWN_PART } from '../config/labels.js';
import { type ConfigNode, childOf, childrenOf } from '../config/node.js';
import { DepotError, type Place } from '../errors/error.js';
import type { Component, Init } from './components.js';

/** Why an init turns a request down. */
export type Denial =
  | { readonly why: 'no-rule' | 'not-from-parent' | 'no-server' | 'no-target' }
  | { readonly why: 'absent-child' | 'not-provided'; readonly server: string }
  | { readonly why: 'ambiguous' }
  | { readonly why: 'not-forwarded' | 'no-policy' };

type Destination =
  /** The parent of the root. */
  | { readonly to: 'outside' }
  | { readonly to: 'server'; readonly server: Component }
  | { readonly to: 'inline-config'; readonly config: ConfigNode }
  /** An init answers it itself, or the way depends on a label that is not known. */
  | { readonly to: 'unknown' }
  | { readonly to: 'nowhere'; readonly denial: Denial; readonly init: Init; readonly client: Component };

export type Route = Destination & {
  /** As the last init passed it on. */
  readonly label: string;
  /** The longest form that the label had on its way. */
  readonly longestLabel: string;
  /** The last rule, policy or start node that had a say. */
  readonly place: Place | undefined;
  /** It has left the client's init, and met the rules of one further out. */
  readonly hasLeftInit: boolean;
};

type Hop = { readonly target: ConfigNode; readonly server?: Component } | { readonly denial: Denial };

/** How many rules the requests of one system may be held against. Sculpt OS takes some ten thousand. */
const MAX_COMPARISONS = 20_000_000;

function childNamed(init: Init, name: string, service: string): Component | Denial {
  const server = init.children.get(name);
  if (server?.provides.has(service)) return server;
  return { why: server ? 'not-provided' : 'absent-child', server: name };
}

function tryTarget(init: Init, target: ConfigNode, service: string): Hop {
  if (target.type === 'local') return { target };
  if (target.type === 'parent') {
    return init.parentProvides(service) ? { target } : { denial: { why: 'not-from-parent' } };
  }
  if (target.type === 'child') {
    const { name = '' } = target.attributes;
    const server = childNamed(init, init.aliases.get(name) ?? name, service);
    return 'why' in server ? { denial: server } : { target, server };
  }
  if (target.type !== 'any-child') return { denial: { why: 'no-target' } };
  const [server, rival] = init.servers.get(service) ?? [];
  return server && !rival ? { target, server } : { denial: { why: rival ? 'ambiguous' : 'no-server' } };
}

/**
 * If several targets of a rule fail, the first of these reasons is reported. "no-server" is last, since the children
 * behind a wildcard need not provide every service.
 */
const TELLING: readonly Denial['why'][] = ['ambiguous', 'absent-child', 'not-provided', 'not-from-parent', 'no-server'];

export class Router {
  #comparisons = 0;

  /**
   * The route of a request whose label has the client's name in front, unless init asks on the client's behalf.
   * With `hasOpenLabel`, the unknown part of the label may be one that a rule of the client names.
   */
  follow(origin: Component, service: string, firstLabel: string, hasOpenLabel = false): Route {
    let client = origin;
    let way = { label: firstLabel, longestLabel: '', place: origin.place, hasLeftInit: false };
    for (;;) {
      const own = service === 'ROM' ? lastElement(way.label) : undefined;
      if (own === 'config' && client.inlineConfig) return { ...way, to: 'inline-config', config: client.inlineConfig };
      if (own === 'config' && client.configFile) way.label = scoped(client.name, client.configFile);
      if (own === 'session_requests') return { ...way, to: 'unknown' };
      const init = client.parent;
      if (!init) return { ...way, to: 'outside' };

      const { rule, hop } = this.#firstHop(init, client, service, way.label);
      way.place = rule?.place ?? client.route?.place ?? client.place ?? way.place;
      if ('denial' in hop) {
        const open =
          (client !== origin || hasOpenLabel) &&
          way.label.includes(UNKNOWN_PART) &&
          this.#dependsOnLabel(client, service);
        return open ? { ...way, to: 'unknown' } : { ...way, to: 'nowhere', denial: hop.denial, init, client };
      }
      const label = rewritten(hop.target, way.label);
      way = { ...way, label, longestLabel: label.length > way.longestLabel.length ? label : way.longestLabel };
      if (hop.server) return this.#intoServer(hop.server, service, way);
      if (hop.target.type === 'local') return { ...way, to: 'unknown' };
      client = init.owner;
      way.label = scoped(client.name, label);
      way.hasLeftInit ||= client.parent !== undefined;
    }
  }

  /** An init that provides a service hands its sessions on to a child, by policy. */
  #intoServer(server: Component, service: string, way: Omit<Route, 'to'>): Route {
    const { init } = server;
    if (!init) return { ...way, to: 'server', server };
    const denied = (denial: Denial, { place }: ConfigNode): Route => ({
      ...way,
      place: place ?? way.place,
      to: 'nowhere',
      denial,
      init,
      client: server,
    });
    this.#spend(init.config.children.length, server);
    const offer = childrenOf(init.config, 'service').findLast(({ attributes }) => attributes.name === service);
    if (!offer) return denied({ why: 'not-forwarded' }, init.config);
    this.#spend(offer.children.length, server);
    if (way.label.includes(UNKNOWN_PART) && childOf(offer, 'policy')) return { ...way, to: 'server', server };
    const target = childOf(policyFor(offer, way.label), 'child');
    if (!target) return denied({ why: 'no-policy' }, offer);
    const next = childNamed(init, target.attributes.name ?? '', service);
    if ('why' in next) return denied(next, target);
    return this.#intoServer(next, service, { ...way, label: target.attributes.label ?? way.label });
  }

  /** A `service` rule that matches decides. If no target of a wildcard accepts, the next rule is tried. */
  #firstHop(init: Init, client: Component, service: string, label: string): { rule?: ConfigNode; hop: Hop } {
    const failures: { rule: ConfigNode; hop: { denial: Denial } }[] = [];
    for (const rule of client.route?.children ?? []) {
      this.#spend(1 + rule.children.length, client);
      if (!ruleMatches(rule, client.name, service, label)) continue;
      const specific = rule.type === 'service';
      if (specific) failures.length = 0;
      for (const target of rule.children) {
        const hop = tryTarget(init, target, service);
        if (!('denial' in hop)) return { rule, hop };
        if (specific || hop.denial.why !== 'not-provided') failures.push({ rule, hop });
      }
      if (specific && failures.length === 0) return { rule, hop: { denial: { why: 'no-target' } } };
      if (specific) break;
    }
    const [telling] = TELLING.flatMap((why) => failures.find(({ hop }) => hop.denial.why === why) ?? []);
    return telling ?? failures[0] ?? { hop: { denial: { why: 'no-rule' } } };
  }

  #dependsOnLabel(client: Component, service: string): boolean {
    const rules = client.route?.children ?? [];
    this.#spend(rules.length, client);
    return rules.some((rule) => hasSelector(rule) && (rule.attributes.name ?? service) === service);
  }

  #spend(comparisons: number, { place }: Component): void {
    this.#comparisons += comparisons;
    if (this.#comparisons <= MAX_COMPARISONS) return;
    throw new DepotError('too-complex', `following the routes takes more than ${MAX_COMPARISONS} steps`, {
      place,
      hint: 'check the parts of the system one by one',
    });
  }
}
