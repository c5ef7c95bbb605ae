// What a `child` node connects to, and which children must therefore wait for a server.
import { type ConfigNode, childOf, node } from '../../config/node.js';
import { CHILD_SERVICES } from '../../genode/services.js';
import type { Child, Scenario } from './scenario.js';

/** A connection whose server is not in the scenario, or is stalled itself. */
export interface Wait {
  readonly reason: 'missing_server' | 'stalled_server';
  readonly server: string;
  readonly connection: ConfigNode;
}

/** What each child waits for. Only a child that is complete and waits for nothing can serve others. */
export function waitsOf(scenario: Scenario, isComplete: (child: Child) => boolean): Map<string, Wait[]> {
  const aliases = new Map(scenario.aliases.map(({ attributes }) => [attributes.name, attributes.child]));
  const names = new Set(scenario.children.map(({ name }) => name));
  const links = scenario.children.map((child) => {
    const servers = ['connect', 'route']
      .flatMap((type) => childOf(child.node, type)?.children ?? [])
      .flatMap((connection) => {
        const target = childOf(connection, 'child');
        const server = target?.attributes.name ?? '';
        return target ? { server, actual: aliases.get(server) ?? server, connection } : [];
      });
    return { child, servers, pending: new Set(servers.map(({ actual }) => actual)) };
  });
  const complete = links.filter(({ child }) => isComplete(child));
  // The loop also visits the names that it adds.
  const ready = new Set(complete.filter(({ pending }) => pending.size === 0).map(({ child }) => child.name));
  for (const name of scenario.managerServers?.keys() ?? []) ready.add(name);
  for (const name of ready) {
    for (const { child, pending } of complete) if (pending.delete(name) && pending.size === 0) ready.add(child.name);
  }
  return new Map(
    links.map(({ child, servers }) => [
      child.name,
      servers
        .filter(({ actual }) => !ready.has(actual))
        .map(
          ({ actual, ...link }): Wait => ({ ...link, reason: names.has(actual) ? 'stalled_server' : 'missing_server' }),
        ),
    ]),
  );
}

/** The attributes of a connection that select its sessions, and how many bytes of each depot_deploy keeps. */
export const NAME_BYTES: ReadonlyMap<string, number> = new Map([
  ['name', 31],
  ['label_last', 31],
  ['label_prefix', 34],
]);

const cut = (text: string | undefined, bytes: number): string | undefined =>
  text && Buffer.from(text).toString('utf8', 0, bytes);

/** Init's rule for a connection. Genode has none for a type that it does not know. */
export function routeOfConnection(connection: ConfigNode): ConfigNode | undefined {
  const service = serviceOf(connection);
  if (!service) return undefined;
  const [name, label_last, label_prefix] = [...NAME_BYTES].map(([key, most]) => cut(connection.attributes[key], most));
  const byName: Record<string, Record<string, string | undefined>> = {
    File_system: { label_prefix: `${name} ->` },
    ROM: { label_last: name },
  };
  const match = name ? (byName[service] ?? { label: name }) : { label_last, label_prefix };
  const targets = connection.children.length === 1 ? connection.children : [];
  return { ...node('service', { name: service, ...match }, targets), place: connection.place };
}

/** How the `deploy` node of a stalled child describes one wait. */
export function waitNode({ reason, server, connection }: Wait): ConfigNode {
  const type = [...CHILD_SERVICES].find(([, service]) => service === serviceOf(connection))?.[0] ?? 'undefined';
  const attributes =
    connection.type === 'service' ? { ...connection.attributes, name: undefined } : connection.attributes;
  return node(reason, { name: server }, [node(type, attributes)]);
}

function serviceOf({ type, attributes }: ConfigNode): string | undefined {
  if (type !== 'service') return CHILD_SERVICES.get(type);
  return [...CHILD_SERVICES.values()].find((service) => service === attributes.name);
}
