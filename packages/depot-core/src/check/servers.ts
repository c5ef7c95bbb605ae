// What servers other than init make of the sessions that reach them, as far as their programs are known.
import { UNKNOWN_PART } from '../config/labels.js';
import { childrenOf } from '../config/node.js';
import type { Detail } from '../errors/error.js';
import { programNamed } from '../genode/programs.js';
import { nearest } from '../text/nearest.js';
import { type Component, called } from './components.js';
import type { Running } from './evidence.js';
import type { Check } from './subject.js';

async function checkAnnouncements({ findings, contents }: Check, { component, program, code }: Running): Promise<void> {
  // Older releases of a program may lack a service, so look for the service's name in the binary.
  if (!component.parent || !code) return;
  for (const service of programNamed(program).serves ?? []) {
    if (component.provides.has(service) || !(await contents.holds(code[0], `${service}\0`))) continue;
    findings.add('warning', {
      code: 'unlisted-service',
      message: `${called(component)} announces ${service}, which init refuses, since its "provides" does not list it`,
      place: component.place,
      hint: `add ${service} to its "provides"`,
    });
  }
}

export async function checkServers(check: Check, startups: ReadonlyMap<Component, Running>): Promise<void> {
  for (const startup of startups.values()) await checkAnnouncements(check, startup);
  for (const { client, server, service, label, certainty } of check.sessions) {
    const { program = '', config } = (typeof server === 'object' && startups.get(server)) || {};
    const { grants = {} } = programNamed(program);
    if (typeof server !== 'object' || !config || certainty === 'unlikely' || !Object.hasOwn(grants, service)) continue;
    if (grants[service]?.(config, label)) continue;
    const shown = label.replaceAll(UNKNOWN_PART, '…');
    const written = [...childrenOf(config, 'policy'), ...childrenOf(config, 'rom')].flatMap(
      ({ attributes }) => attributes.label ?? attributes.label_prefix ?? attributes.name ?? [],
    );
    check.findings.add(certainty === 'certain' ? 'error' : 'warning', {
      code: 'no-policy',
      message: `${called(server)} refuses the ${service} session "${shown}" of ${called(client)}: its configuration has nothing for that label`,
      place: config.place,
      details: nearest(shown, written).map((other): Detail => ['nearest', other]),
      hint: 'add a policy for the label, or route the session to another server',
    });
  }
}
