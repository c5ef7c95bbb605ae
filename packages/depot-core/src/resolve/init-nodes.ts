// The parts that every generated init configuration is made of.
import { type ConfigNode, childOf, node, type Syntax } from '../config/node.js';
import type { Services } from '../genode/services.js';

export const service = (name: string, targets: ConfigNode[] = []): ConfigNode => node('service', { name }, targets);
export const serviceList = (type: 'provides' | 'parent-provides', names: readonly string[]): ConfigNode =>
  node(
    type,
    {},
    names.map((name) => service(name)),
  );
export const toParent = (): ConfigNode => node('any-service', {}, [node('parent')]);

/** Releases that still write XML may not know the attribute `ram`; all of them know the `resource` node. */
export function startNode(
  syntax: Syntax,
  name: string,
  caps: number,
  ram: string,
  children: readonly ConfigNode[],
): ConfigNode {
  if (syntax === 'hid') return node('start', { name, caps, ram }, children);
  return node('start', { name, caps }, [node('resource', { name: 'RAM', quantum: ram }), ...children]);
}

export function timerStart(syntax: Syntax): ConfigNode {
  return startNode(syntax, 'timer', 200, '2M', [serviceList('provides', ['Timer']), node('route', {}, [toParent()])]);
}

/** Init's `provides` node for that of a runtime or a child. */
export function providesOf(source: ConfigNode, known: Services): ConfigNode | undefined {
  const provides = childOf(source, 'provides');
  const names = provides?.children.flatMap(({ type }) => known.get(type) ?? []) ?? [];
  return provides && serviceList('provides', names);
}
