// The words that Goa's runtime.hsd adds to a runtime.
import { slipsInDeployed } from '@eris-depot/core/check/validation/formats';
import { parseConfig } from '@eris-depot/core/config/syntax';
import { expect, test } from 'vitest';

const slipsIn = (nodes) =>
  slipsInDeployed(parseConfig(`runtime\n${nodes}-\n`, 'runtime', {})).map(({ message }) => message);

test.each(['requires', 'provides'])('the network that "goa run" sets up is known in %s', (list) => {
  const nic = `+ ${list}
  + nic | label: a | tap_name: tap7
    + policy | domain: d | label: l | label_prefix: p | label_suffix: s | label_last: t
    + domain | name: d | interface: 10.0.10.1/24
      + dhcp-server | ip_first: 10.0.10.2
    + tcp-forward | port: 8080 | domain: d | to: 10.0.10.5 | to_port: 80
    + udp-forward | port: 53 | domain: d | to: 10.0.10.5
`;
  expect(slipsIn(nic)).toEqual([]);
});

test('a slip among those words, or one of them in another service, is still found', () => {
  expect(slipsIn('+ requires\n  + nic | tap_nme: t\n    + tcp-forward | port: http\n  + gui | tap_name: t\n')).toEqual([
    expect.stringContaining('"tap_nme" in "nic"'),
    expect.stringContaining('"http" as the "port"'),
    expect.stringContaining('"tap_name" in "gui"'),
  ]);
});
