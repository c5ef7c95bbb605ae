// The session routes that both generations of depot_deploy write for a child.
import { type ConfigNode, childOf, childrenOf, node } from '../../config/node.js';
import type { Blueprint } from './blueprint.js';

export interface PkgRouting {
  /** The child that serves the depot's files as ROMs, if it is not the parent. */
  readonly server?: string | undefined;
  /** Whether Genode's shim is started in place of the binary, which it then requests as the ROM "binary". */
  readonly shim: boolean;
}

export function route(service: string, match: Record<string, string | undefined>, target: ConfigNode): ConfigNode {
  return node('service', { name: service, ...match }, [target]);
}

/** The `service` nodes of a child's `route`. Genode drops an `any-service` there. */
export function writtenRoutes(child: ConfigNode): ConfigNode[] {
  return childrenOf(childOf(child, 'route'), 'service');
}

/** A child's own PD and CPU sessions must come from the parent, so routing these needs the shim. */
export function needsShim({ attributes }: ConfigNode): boolean {
  return attributes.name === 'PD' || attributes.name === 'CPU';
}

export const SHIM_ROUTE = route('ROM', { unscoped_label: 'shim' }, node('parent', { label: 'shim' }));

export function shimSessionRoute(service: string, child: string): ConfigNode {
  return route(service, { unscoped_label: child }, node('parent'));
}

export function monitorRoutes(child: ConfigNode, services: readonly string[]): ConfigNode[] {
  return childOf(child, 'monitor') ? services.map((service) => route(service, {}, node('local'))) : [];
}

/** Leads the ROM "config" to the file that the runtime's `config` attribute names. */
export function configFileRoutes({ runtime, roms }: Blueprint, { server }: PkgRouting): ConfigNode[] {
  return roms
    .filter(({ name }) => name === runtime.attributes.config)
    .flatMap(({ rom }) =>
      rom?.path ? { ...route('ROM', { label: 'config' }, depot(rom.path, server)), place: runtime.place } : [],
    );
}

export function contentRoutes({ runtime, roms }: Blueprint, { server, shim }: PkgRouting): ConfigNode[] {
  return roms.flatMap(({ name, label, rom }) => {
    const match = shim && name === runtime.attributes.binary ? { label: 'binary' } : { label_last: label };
    return rom?.path ? { ...route('ROM', match, depot(rom.path, server)), place: runtime.place } : [];
  });
}

function depot(label: string, server: string | undefined): ConfigNode {
  return server ? node('child', { name: server, label }) : node('parent', { label });
}
