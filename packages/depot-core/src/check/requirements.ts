// The sessions that a runtime says its pkg needs from outside.
import { type ConfigNode, childrenOf } from '../config/node.js';
import { serviceName } from '../resolve/runtime.js';

interface Requirement {
  readonly service: string;
  readonly label: string | undefined;
  readonly node: ConfigNode;
}

export function requirementsOf(runtime: ConfigNode | undefined): Requirement[] {
  return childrenOf(runtime, 'requires')
    .flatMap(({ children }) => children)
    .map((node) => ({ service: serviceName(node.type), label: node.attributes.name ?? node.attributes.label, node }));
}
