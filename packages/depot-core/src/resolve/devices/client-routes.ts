// Leads the sessions of a system's own components to the servers that were added for them.
import { type ConfigNode, childOf, childrenOf, node, servicesIn } from '../../config/node.js';
import { withParentServices } from '../added-server.js';
import { providersOf, reroute } from '../reroute.js';
import { CLIPBOARD, REPORT_SERVER } from './companions.js';
import type { Requirements } from './requirements.js';

/**
 * Routes `service` to the added child `server`: in each rule that led it to the parent, and by a new last rule for
 * each child that requires it or has an `any-service`.
 */
export function routeClientsTo(
  config: ConfigNode,
  service: string,
  server: string,
  required: Requirements,
): ConfigNode {
  const wasListed = servicesIn(childOf(config, 'parent-provides')).has(service);
  const toServer = (target?: ConfigNode): ConfigNode => node('child', { name: server, ...target?.attributes });
  const redirected = (rule: ConfigNode): ConfigNode => {
    // Where the parent did not provide the service, "parent, or else child" meant that child, which keeps its client.
    const child = wasListed ? undefined : childOf(rule, 'child');
    const targets = child ? [child] : rule.children;
    return { ...rule, children: targets.map((target) => (target.type === 'parent' ? toServer(target) : target)) };
  };
  const timers = providersOf(config, 'Timer');
  const routed = reroute(withParentServices(config, [service]), service, (rules, { route, start }) => {
    const name = start?.attributes.name ?? '';
    const isRequired = required.get(name)?.some((other) => other.service === service);
    const isRouted = childrenOf(route, 'service').some(({ attributes }) => attributes.name === service);
    // The added servers are clients of the timer, so its `any-service` must not make it theirs.
    if (timers.includes(name) && !isRequired && !isRouted) return [];
    const mayAsk = isRequired || childOf(route, 'any-service');
    return [...rules.map(redirected), ...(mayAsk ? [node('service', { name: service }, [toServer()])] : [])];
  });
  return withParentServices(routed, [service], false);
}

/** Lets these children read as a ROM what they report as the clipboard. */
export function shareClipboard(config: ConfigNode, readers: readonly string[]): ConfigNode {
  const share = (routed: ConfigNode, service: string): ConfigNode =>
    reroute(routed, service, (rules, { start }) => {
      const target = node('child', { name: REPORT_SERVER.name, label: CLIPBOARD });
      const rule = node('service', { name: service, label_last: CLIPBOARD }, [target]);
      return readers.includes(start?.attributes.name ?? '') ? [rule, ...rules] : rules;
    });
  return readers.length > 0 ? ['ROM', 'Report'].reduce(share, config) : config;
}
