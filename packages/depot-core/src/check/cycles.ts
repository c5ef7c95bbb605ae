// Servers that wait for one another. A request blocks until its server has announced the service.
import type { Detail } from '../errors/error.js';
import { type Component, called } from './components.js';
import type { Check, Session } from './subject.js';

type Wait = Session & { readonly server: Component };

/** The shortest chain of sessions that leads from a component back to it. */
function cycleFrom(start: Component, waits: ReadonlyMap<Component, readonly Wait[]>): Wait[] | undefined {
  const reachedBy = new Map<Component, Wait | undefined>([[start, undefined]]);
  for (const client of reachedBy.keys()) {
    for (const wait of waits.get(client) ?? []) {
      if (wait.server === start) {
        const chain: Wait[] = [];
        for (let step: Wait | undefined = wait; step; step = reachedBy.get(step.client)) chain.unshift(step);
        return chain;
      }
      if (!reachedBy.has(wait.server)) reachedBy.set(wait.server, wait);
    }
  }
}

/** One wait for each pair of client and server. A child of an init also waits for all that this init waits for. */
function waitsAmong(sessions: readonly Session[], components: readonly Component[]): Map<Component, Wait[]> {
  const waits = new Map(components.map((component) => [component, new Map<Component, Wait>()]));
  for (const session of sessions) {
    const { client, server } = session;
    if (typeof server === 'object' && !waits.get(client)?.has(server))
      waits.get(client)?.set(server, { ...session, server });
  }
  for (const client of components) {
    const owner = client.parent?.owner;
    for (const [server, wait] of (owner && waits.get(owner)) ?? []) {
      if (wait.blocks) waits.get(client)?.set(server, { ...wait, client });
    }
  }
  return new Map([...waits].map(([client, servers]) => [client, [...servers.values()]]));
}

/** A cycle is fatal if each server is known to wait before it announces. Otherwise one of them may announce first. */
export function checkCycles({ sessions, findings }: Check, components: readonly Component[]): void {
  const reported = new Set<Component>();
  const blocking = sessions.filter(({ blocks }) => blocks);
  const likely = sessions.filter(({ blocks, certainty }) => !blocks && ['certain', 'stated'].includes(certainty));
  for (const [severity, among] of [
    ['error', blocking],
    ['warning', [...blocking, ...likely]],
  ] as const) {
    const waits = waitsAmong(among, components);
    for (const start of components) {
      const cycle = start.provides.size > 0 && !reported.has(start) ? cycleFrom(start, waits) : undefined;
      if (!cycle) continue;
      for (const { client } of cycle) reported.add(client);
      const who =
        cycle.length === 1
          ? `${called(start)} is its own server`
          : `${cycle.length} servers are clients of one another`;
      findings.add(
        severity,
        {
          code: 'server-cycle',
          message: `${who}, and ${severity === 'error' ? 'will' : 'may'} wait for ever`,
          place: start.place,
          details: cycle
            .slice(0, 20)
            .map(({ client, service, server }): Detail => [client.path, `gets ${service} from ${server.path}`]),
          hint: 'route one of these sessions to another server or to the parent',
        },
        start.path,
      );
    }
  }
}
