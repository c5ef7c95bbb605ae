// Runs the commands for devices with --json, on a disk that is made of stand-ins.
import { join } from 'node:path';
import { depotWith } from '../../support/depot.js';
import { scratch } from '../../support/folders.js';
import { checkout, devicePc, pkg } from '../../support/placeholders.js';

export default async function results() {
  const depot = await depotWith({ ...devicePc(), ...pkg('one'), ...pkg('two') });
  const [disk, genode] = [join(scratch(), 'disk.img'), ['--genode', checkout()]];
  await depot.ok('image', 'ada/pkg/one', '--board', 'pc', '--rom-store', 'eris', ...genode, '-o', disk);
  return [
    { command: 'device update', value: await depot.json('device', 'update', disk, 'ada/pkg/two', ...genode) },
    { command: 'device status', value: await depot.json('device', 'status', disk) },
    { command: 'device rollback', value: await depot.json('device', 'rollback', disk) },
  ];
}
