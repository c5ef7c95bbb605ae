// The dependency graph and the routing graph, as vertices and edges.
import type { DependencyGraph } from '@eris-depot/core/archive/graph';
import type { Component } from '@eris-depot/core/check/components';
import type { Routing } from '@eris-depot/core/check/system';
import { appendTo } from '@eris-depot/core/memo';
import type { Edge, Graph, Vertex } from './graph.js';

export function dependencyDrawing({ missing, needs }: DependencyGraph): Graph {
  const vertices = new Map<string, Vertex>([
    ...[...needs.keys()].sort().map((path) => [path, { label: path }] as const),
    ...missing.map(({ path }) => [path, { label: `${path} (missing)`, broken: true }] as const),
  ]);
  const edges = [...needs].flatMap(([path, needed]) =>
    needed.flatMap((other) => {
      const [from, to] = [vertices.get(path), vertices.get(other)];
      return from && to ? { from, to } : [];
    }),
  );
  return { vertices: [...vertices.values()], edges };
}

/** Every component takes these from the parent, so an arrow for each would hide the rest. */
const COMMONPLACE = ['PD', 'CPU', 'LOG', 'ROM'];

/** An arrow from each client to each of its servers. It is dashed if the client may never ask. */
export function routingDrawing({ components, sessions }: Routing): Graph {
  const vertices = new Map<Component | string, Vertex>([
    ['outside', { label: 'parent' }],
    ['nowhere', { label: 'no route', broken: true }],
  ]);
  const vertexOf = (component: Component): Vertex => {
    const vertex = { label: component.name, inside: [...(component.init?.children.values() ?? [])].map(vertexOf) };
    vertices.set(component, vertex);
    return vertex;
  };
  const roots = components.filter(({ parent }) => !parent).map(vertexOf);
  const edges: Edge[] = [];
  for (const [client, own] of groupedBy(sessions, (session) => session.client)) {
    const shown = own.filter(({ service, server }) => server !== 'outside' || !COMMONPLACE.includes(service));
    for (const [server, between] of groupedBy(shown, (session) => session.server)) {
      const [from, to] = [vertices.get(client), vertices.get(server)];
      const label = [...new Set(between.map(({ service }) => service))].join(', ');
      if (from && to)
        edges.push({ from, to, label, dashed: between.every(({ certainty }) => certainty === 'possible') });
    }
  }
  const ends = ['outside', 'nowhere'].flatMap((end) => edges.find(({ to }) => to === vertices.get(end))?.to ?? []);
  return { vertices: [...roots, ...ends], edges };
}

function groupedBy<T, K>(items: readonly T[], keyOf: (item: T) => K): Map<K, T[]> {
  const groups = new Map<K, T[]>();
  for (const item of items) appendTo(groups, keyOf(item), item);
  return groups;
}
