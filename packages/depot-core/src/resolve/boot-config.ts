// The init configuration that starts one pkg on a bare base system.
import { type ConfigNode, childOf, childrenOf, node } from '../config/node.js';
import { CORE_SERVICES, serviceName } from '../genode/services.js';
import { service, serviceList, startNode, timerStart, toParent } from './init-nodes.js';
import type { Runtime } from './runtime.js';

export interface BootChild {
  readonly name: string;
  readonly runtime: Runtime | undefined;
  /** The boot module that stands for a label, where the two differ. */
  readonly renamed: ReadonlyMap<string, string>;
  readonly hasTimer: boolean;
}

/** What init calls the child of a pkg of that name. */
export const childName = (name: string): string => (name === 'timer' ? 'timer-pkg' : name);

function pkgStart({ name, renamed, hasTimer }: BootChild, runtime: Runtime): ConfigNode {
  const { binary, config, caps = 100 } = runtime.summary;
  // As in Genode, it goes before the file that the attribute "config" names.
  const inline = childOf(runtime.node, 'config');
  const provided = childrenOf(runtime.node, 'provides').flatMap((provides) =>
    provides.children.map(({ type }) => serviceName(type)),
  );
  const modules = new Map(renamed);
  if (config) modules.set('config', renamed.get(config) ?? config);
  const routes = [
    ...[...modules].map(([label, module]) =>
      node('service', { name: 'ROM', label_last: label }, [node('parent', { label: module })]),
    ),
    ...(hasTimer ? [service('Timer', [node('child', { name: 'timer' })])] : []),
    toParent(),
  ];
  return startNode(runtime.syntax, childName(name), caps, runtime.node.attributes.ram ?? '1M', [
    node('binary', { name: binary }),
    ...(provided.length > 0 ? [serviceList('provides', [...new Set(provided)])] : []),
    // With no configuration of its own, a request for "config" would reach this one.
    ...(modules.has('config') && !inline ? [] : [inline ?? node('config')]),
    node('route', {}, routes),
  ]);
}

export function bootConfig(child: BootChild): ConfigNode {
  const { runtime, hasTimer } = child;
  return node('config', {}, [
    serviceList('parent-provides', CORE_SERVICES),
    ...(hasTimer ? [timerStart(runtime?.syntax ?? 'xml')] : []),
    ...(runtime ? [pkgStart(child, runtime)] : []),
  ]);
}
