// Leads the sessions of a system's own components to the servers that were added for them.
import { type ConfigNode, childOf, node, servicesIn } from '../../config/node.js';
import { withParentServices } from '../added-server.js';
import { reroute } from '../reroute.js';
import { CLIPBOARD, REPORT_SERVER } from './companions.js';
import type { Requirements } from './requirements.js';

/** Leads to `server` what went to the parent, and what had no way though the child may or must ask for it. */
export function offer(config: ConfigNode, service: string, server: string, required: Requirements): ConfigNode {
  const wasListed = servicesIn(childOf(config, 'parent-provides')).has(service);
  const toServer = (target?: ConfigNode): ConfigNode => node('child', { name: server, ...target?.attributes });
  const redirected = (rule: ConfigNode): ConfigNode => {
    // Of "the parent, or else a child", that child has served so far, and goes on to.
    const child = wasListed ? undefined : childOf(rule, 'child');
    const targets = child ? [child] : rule.children;
    return { ...rule, children: targets.map((target) => (target.type === 'parent' ? toServer(target) : target)) };
  };
  const routed = reroute(withParentServices(config, [service]), service, (rules, { route, start }) => {
    const isRequired = required.get(start?.attributes.name ?? '')?.some((other) => other.service === service);
    const mayAsk = isRequired || childOf(route, 'any-service');
    return [...rules.map(redirected), ...(mayAsk ? [node('service', { name: service }, [toServer()])] : [])];
  });
  return withParentServices(routed, [service], false);
}

/** Lets these children read as a ROM what they report as the clipboard. */
export function offerClipboard(config: ConfigNode, readers: readonly string[]): ConfigNode {
  const share = (routed: ConfigNode, service: string): ConfigNode =>
    reroute(routed, service, (rules, { start }) => {
      const target = node('child', { name: REPORT_SERVER.name, label: CLIPBOARD });
      const rule = node('service', { name: service, label_last: CLIPBOARD }, [target]);
      return readers.includes(start?.attributes.name ?? '') ? [rule, ...rules] : rules;
    });
  return readers.length > 0 ? ['ROM', 'Report'].reduce(share, config) : config;
}
