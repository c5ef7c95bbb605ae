// The dependency graph and the routing graph, as vertices and edges.
import type { ArchiveGraph, Dependencies, RoutingGraph } from '@eris-depot/core';
import type { Edge, Graph, Vertex } from './graph.js';

export function dependencyDrawing({ needs }: ArchiveGraph, missing: Dependencies['missing']): Graph {
  const vertices = new Map<string, Vertex>([
    ...Object.keys(needs)
      .sort()
      .map((path) => [path, { label: path }] as const),
    ...missing.map(({ path }) => [path, { label: `${path} (missing)`, broken: true }] as const),
  ]);
  const edges = Object.entries(needs).flatMap(([path, needed]) =>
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
export function routingDrawing({ components, sessions }: RoutingGraph): Graph {
  const boxes = components.map(({ name }) => ({ label: name, inside: [] as Vertex[] }));
  const roots: Vertex[] = [];
  for (const [index, box] of boxes.entries()) (boxes[components[index]?.parent ?? -1]?.inside ?? roots).push(box);
  const ends = { outside: { label: 'parent' }, nowhere: { label: 'no route', broken: true } };

  const arrows = new Map<string, Edge & { services: readonly string[] }>();
  for (const { client, server, service, certain } of sessions) {
    const [from, to] = [boxes[client], typeof server === 'string' ? ends[server] : boxes[server]];
    if (!from || !to || (server === 'outside' && COMMONPLACE.includes(service))) continue;
    const earlier = arrows.get(`${client} ${server}`);
    const services = [...new Set([...(earlier?.services ?? []), service])];
    const dashed = !certain && (earlier?.dashed ?? true);
    arrows.set(`${client} ${server}`, { from, to, services, label: services.join(', '), dashed });
  }
  const edges = [...arrows.values()];
  return { vertices: [...roots, ...Object.values(ends).filter((end) => edges.some(({ to }) => to === end))], edges };
}
