// Which of the places that can configure a child is the one that counts.
import { ruleMatches, scoped } from '../../config/labels.js';
import { type ConfigNode, childOf } from '../../config/node.js';
import { formatPlace } from '../../errors/error.js';
import type { Blueprint } from './blueprint.js';
import type { Child } from './scenario.js';

export interface ConfigSource {
  /** An inline `config` node of the child, its launcher or its runtime; a route that the user wrote; or a file of the pkg. */
  readonly from: 'child' | 'launcher' | 'runtime' | 'route' | 'file';
  /** The file and line of the node or route, or the depot path of the file. */
  readonly at: string;
}

/** Every source that was given, in Genode's order of precedence, and the one among them that `start` uses. */
export function configSources(
  child: Child,
  blueprint: Blueprint | undefined,
  start: ConfigNode,
): { used: ConfigSource | undefined; unused: ConfigSource[] } {
  const holders = [
    ['child', child.node],
    ['launcher', child.launcher],
    ['runtime', blueprint?.runtime],
  ] as const;
  const inline = holders.flatMap(([from, holder]) => {
    const config = childOf(holder, 'config');
    return config ? { source: { from, at: whereIs(config) }, used: config === childOf(start, 'config') } : [];
  });
  const request = scoped(child.name, 'config');
  const rules = childOf(start, 'route')?.children.filter((rule) => ruleMatches(rule, child.name, 'ROM', request)) ?? [];
  const winner = childOf(start, 'config') ? undefined : rules[0];
  const paths = (blueprint?.roms ?? [])
    .filter(({ name, label }) => label === 'config' || name === blueprint?.runtime.attributes.config)
    .map(({ rom }) => rom?.path);
  const labelOf = (rule: ConfigNode | undefined): string | undefined => rule?.children[0]?.attributes.label;
  // A rule for all ROMs counts as a source only where it does catch the request.
  const routed = rules
    .filter((rule) => (rule === winner || namesConfig(rule)) && !(labelOf(rule) && paths.includes(labelOf(rule))))
    .map((rule) => ({ source: { from: 'route' as const, at: whereIs(rule) }, used: rule === winner }));
  const files = [...new Set(paths)].flatMap((at) =>
    at ? { source: { from: 'file' as const, at }, used: at === labelOf(winner) } : [],
  );
  const all = [...inline, ...routed, ...files];
  return {
    used: all.find(({ used }) => used)?.source,
    unused: all.filter(({ used }) => !used).map(({ source }) => source),
  };
}

/** Whether a rule that matches the request for "config" names that label, as opposed to matching every ROM. */
function namesConfig({ attributes }: ConfigNode): boolean {
  const { unscoped_label, label_last, label } = attributes;
  return (unscoped_label ?? label_last ?? label) !== undefined;
}

function whereIs({ place }: ConfigNode): string {
  return place ? formatPlace(place) : 'the default routes';
}
