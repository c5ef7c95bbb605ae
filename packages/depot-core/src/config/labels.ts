// Session labels, and how init's rules and policies match and rewrite them.
import { type ConfigNode, childOf, childrenOf } from './node.js';

const SEPARATOR = ' -> ';

/** Stands for the part of a label that only the running component knows. No rule can name it. */
export const UNKNOWN_PART = '\0';

export const SELECTORS = ['unscoped_label', 'label_last', 'label', 'label_prefix', 'label_suffix'];

export const scoped = (name: string, label: string): string => `${name}${SEPARATOR}${label}`;

export function lastElement(label: string): string {
  const at = label.lastIndexOf(SEPARATOR);
  return at < 0 ? label : label.slice(at + SEPARATOR.length);
}

export const hasSelector = (rule: ConfigNode): boolean => SELECTORS.some((key) => key in rule.attributes);

function fits({ attributes }: ConfigNode, written: string): boolean {
  const text = written.trim();
  const { label = text, label_prefix = '', label_suffix = '' } = attributes;
  return text === label.trim() && text.startsWith(label_prefix.trim()) && text.endsWith(label_suffix.trim());
}

/** Whether a rule of a route applies to a request. `label` has the child's name in front, unless init itself asks. */
export function ruleMatches(rule: ConfigNode, child: string, service: string, label: string): boolean {
  const { name, unscoped_label, label_last } = rule.attributes;
  if (rule.type !== 'any-service' && (rule.type !== 'service' || name !== service)) return false;
  if (unscoped_label !== undefined) return label === unscoped_label;
  if (label_last !== undefined) return lastElement(label) === label_last;
  if (!hasSelector(rule)) return true;
  const scope = scoped(child, '');
  return label.startsWith(scope) && fits(rule, label.slice(scope.length));
}

/** A label that a rule was written for. */
export function labelFor({ attributes }: ConfigNode, child: string): string {
  const { unscoped_label, label_last, label, label_prefix = '', label_suffix = '' } = attributes;
  const joined = (left: string, right: string): string =>
    `${left}${left.endsWith('->') || right.startsWith('->') ? ' ' : ''}${right}`;
  return (
    unscoped_label ?? scoped(child, label_last ?? label ?? joined(joined(label_prefix, UNKNOWN_PART), label_suffix))
  );
}

/** The label as the target of a rule presents it to the server. */
export function rewritten({ attributes }: ConfigNode, label: string): string {
  const prefix = label.slice(0, Math.max(label.lastIndexOf(SEPARATOR), 0));
  const { identity = prefix, resource = lastElement(label), prepend_resource = '' } = attributes;
  return attributes.label ?? (identity ? scoped(identity, prepend_resource + resource) : prepend_resource + resource);
}

/** The policy that fits a label best: a whole label, then the longest prefix, then the longest suffix. */
export function policyFor(policies: ConfigNode, label: string): ConfigNode | undefined {
  const length = (text: string | undefined): number => (text === undefined ? 0 : text.trim().length + 1);
  const ranked = childrenOf(policies, 'policy')
    .filter((policy) => fits(policy, label))
    .map((policy) => {
      const { label: whole, label_prefix, label_suffix } = policy.attributes;
      return { policy, whole: whole !== undefined, prefix: length(label_prefix), suffix: length(label_suffix) };
    });
  const best =
    ranked.find(({ whole }) => whole) ??
    ranked
      .filter(({ prefix, suffix }) => prefix + suffix > 0)
      .sort((a, b) => b.prefix - a.prefix || b.suffix - a.suffix)[0];
  return best?.policy ?? childOf(policies, 'default-policy');
}
