// Who is whose client, as plain data.
import type { Component } from './components.js';
import type { Routing } from './system.js';

/** Components are named by their positions in `components`, where a parent comes before its children. */
export interface RoutingGraph {
  readonly components: readonly { readonly name: string; readonly parent?: number | undefined }[];
  readonly sessions: readonly {
    readonly client: number;
    /** `outside` is the parent of the whole system, and `nowhere` a request without a route. */
    readonly server: number | 'outside' | 'nowhere';
    readonly service: string;
    /** False if the client may never ask. */
    readonly certain: boolean;
  }[];
}

export function routingGraph(
  { components, sessions }: Routing = { components: [], sessions: [], running: new Map() },
): RoutingGraph {
  const positions = new Map<Component | undefined, number>(components.map((component, index) => [component, index]));
  return {
    components: components.map(({ name, parent }) => ({ name, parent: positions.get(parent?.owner) })),
    sessions: sessions.flatMap(({ client, server, service, certainty }) => {
      const [from, to] = [
        positions.get(client),
        typeof server === 'string' ? server : (positions.get(server) ?? 'outside'),
      ];
      if (from === undefined) return [];
      return { client: from, server: to, service, certain: certainty === 'certain' || certainty === 'stated' };
    }),
  };
}
