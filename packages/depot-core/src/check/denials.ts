// Says why a request has no route, and what would give it one.

import { childOf } from '../config/node.js';
import type { Code } from '../errors/codes.js';
import type { Detail } from '../errors/error.js';
import { nearest } from '../text/nearest.js';
import { type Component, called, type Init } from './components.js';
import type { Denial } from './routing.js';

interface Explanation {
  readonly code: Code;
  /** Why there is no route, worded to end the sentence of the message. */
  readonly cause: string;
  readonly hint: string;
  readonly details?: readonly Detail[];
}

const serversOf = (init: Init, service: string): Detail[] =>
  (init.servers.get(service) ?? []).slice(0, 5).map(({ name }) => ['provided by', name]);

function withoutRule(init: Init, client: Component, service: string): Explanation {
  const late = !client.route && childOf(init.config, 'default-route');
  return {
    code: 'no-route',
    cause: client.route ? `no rule in the route of ${called(client)} matches` : `${called(client)} has no route`,
    hint: late ? 'move "default-route" above the start node' : `add a rule for the service ${service} to its route`,
    details: serversOf(init, service),
  };
}

export function explain(denial: Denial, init: Init, client: Component, service: string): Explanation {
  const details = serversOf(init, service);
  switch (denial.why) {
    case 'no-rule':
      return withoutRule(init, client, service);
    case 'no-target':
      return { code: 'no-route', cause: 'its rule has no target', hint: 'give the rule a "parent" or "child" node' };
    case 'not-from-parent':
      return {
        code: 'no-route',
        cause: `${service} is not in the "parent-provides" of ${called(init.owner)}`,
        hint: details.length > 0 ? 'route it to a child that provides it' : 'list it there, or start a server for it',
        details,
      };
    case 'no-server':
      return { code: 'no-route', cause: 'no child provides it', hint: `start a server that provides ${service}` };
    case 'ambiguous':
      return {
        code: 'ambiguous-route',
        cause: `"any-child" is ambiguous: ${new Set(init.servers.get(service)).size > 1 ? 'several children provide it' : 'its server lists it twice'}`,
        hint: 'name one of them in a "child" node',
        details,
      };
    case 'absent-child': {
      const similar = nearest(denial.server, [...init.children.keys(), ...init.aliases.keys()]);
      return {
        code: 'unknown-server',
        cause: `there is no child "${denial.server}"`,
        hint: 'start that child, or name another',
        details: [...similar.map((name): Detail => ['nearest', name]), ...details],
      };
    }
    case 'not-provided':
      return {
        code: 'service-not-provided',
        cause: `the child "${denial.server}" does not provide it`,
        hint: `add ${service} to that child's "provides", or name another child`,
        details,
      };
    case 'not-forwarded':
      return {
        code: 'service-not-provided',
        cause: `the init ${called(client)} hands it on to none of its children`,
        hint: `add a "service" node for ${service}, with a policy, to its configuration`,
      };
    case 'no-policy':
      return {
        code: 'no-route',
        cause: `no policy of the init ${called(client)} names a child for its label`,
        hint: 'add a policy for the label, or a "default-policy"',
      };
  }
}
