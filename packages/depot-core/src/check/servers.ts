// What servers other than init make of the sessions that reach them, as far as their programs are known.
import { UNKNOWN_PART } from '../config/labels.js';
import { childrenOf } from '../config/node.js';
import type { Detail } from '../errors/error.js';
import { nearest } from '../text/nearest.js';
import { type Component, called } from './components.js';
import { programNamed } from './programs.js';
import type { Startup } from './startup.js';
import type { Check } from './subject.js';

function checkAnnouncements({ findings }: Check, { component, program }: Startup): void {
  const { serves = [] } = programNamed(program);
  // Older releases name some services otherwise, so one that is listed is enough.
  if (!component.parent || serves.length === 0 || serves.some((service) => component.provides.has(service))) return;
  findings.add('warning', {
    code: 'unlisted-service',
    message: `${called(component)} announces ${serves.join(' and ')}, which its "provides" does not list, so init refuses that`,
    place: component.place,
    hint: `add ${serves.join(' and ')} to its "provides"`,
  });
}

export function checkServers(check: Check, startups: ReadonlyMap<Component, Startup>): void {
  for (const startup of startups.values()) checkAnnouncements(check, startup);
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
