// Rewrites an init configuration so that the ROMs of a store come from a server.
import { lastElement } from '../../config/labels.js';
import { type ConfigNode, node } from '../../config/node.js';
import { type Attributes, conditionOf, reroute } from '../../resolve/reroute.js';

/** The target of a route, for each label that the store serves. */
export type StoreTargets = ReadonlyMap<string, ConfigNode>;

/** Conditions for those requests that `condition` matches and that end in `label`. */
function narrowed(condition: Attributes, label: string): Attributes[] {
  const { unscoped_label, label_last, label: whole, label_prefix = '', label_suffix = '' } = condition;
  const fixed =
    unscoped_label ?? label_last ?? whole ?? (label_suffix.includes('-> ') ? ` ${label_suffix}` : undefined);
  if (fixed !== undefined) return lastElement(fixed) === label ? [condition] : [];
  if (label_prefix === '' && label_suffix === '') return [{ label_last: label }];
  if (!label.endsWith(label_suffix)) return [];
  return [{ ...condition, label_suffix: `-> ${label}` }, ...(label.startsWith(label_prefix) ? [{ label }] : [])];
}

/** A ROM rule, after the rules that take from it what the parent no longer has. */
function diverted(rule: ConfigNode, targets: StoreTargets): ConfigNode[] {
  const [target] = rule.children;
  if (target?.type !== 'parent') return [rule];
  const condition = conditionOf(rule);
  const toStore = (when: Attributes, server: ConfigNode): ConfigNode =>
    node('service', { name: 'ROM', ...when }, [server]);
  const rewritten = target.attributes.label ?? target.attributes.resource;
  if (rewritten !== undefined) {
    const server = targets.get(lastElement(rewritten));
    return [server ? toStore(condition, server) : rule];
  }
  const taken = [...targets].flatMap(([label, server]) => narrowed(condition, label).map((when) => ({ when, server })));
  const rest = taken.some(({ when }) => when === condition) ? [] : [rule];
  return [...taken.map(({ when, server }) => toStore(when, server)), ...rest];
}

/** Every request that went to the parent for one of the labels goes to its target. All others keep their way. */
export function routeToStore(config: ConfigNode, targets: StoreTargets): ConfigNode {
  return reroute(config, 'ROM', (rules) => rules.flatMap((rule) => diverted(rule, targets)));
}

/** A ROM rule that goes to `server` in place of the parent, after the rules for what the parent still has. */
function divertedWhole(rule: ConfigNode, server: string, kept: readonly string[]): ConfigNode[] {
  const [target] = rule.children;
  if (target?.type !== 'parent') return [rule];
  const toServer = { ...rule, children: [node('child', { ...target.attributes, name: server })] };
  const rewritten = target.attributes.label ?? target.attributes.resource;
  if (rewritten !== undefined) return [kept.includes(lastElement(rewritten)) ? rule : toServer];
  const condition = conditionOf(rule);
  const exceptions = kept.flatMap((label) => narrowed(condition, label));
  if (exceptions.includes(condition)) return [rule];
  return [...exceptions.map((when) => node('service', { name: 'ROM', ...when }, [target])), toServer];
}

/** For a server that knows the labels itself. The routes grow with the ROMs that are `kept`, not with those it has. */
export function routeAllToStore(config: ConfigNode, server: string, kept: readonly string[]): ConfigNode {
  return reroute(config, 'ROM', (rules) => rules.flatMap((rule) => divertedWhole(rule, server, kept)));
}
