// The fields that only an unsigned provider has.
import { newDepot } from '../../support/depot.js';

export default async function results() {
  const depot = newDepot();
  await depot.ok('provider', 'add', 'ada', '--url', 'file:///srv/depot', '--unsigned');
  return [{ command: 'provider ls', value: await depot.json('provider', 'ls') }];
}
