// Runs the commands of the main job with --json, in ways that bring out all their fields.
import { join } from 'node:path';
import { newDepot } from '../../support/depot.js';
import { PROJECT, scratch, writeTree } from '../../support/folders.js';
import { flipBit, packsOf } from '../../support/store.js';

const TEST_PKG = {
  'ada/pkg/passing/1/archives': 'ada/src/greeter/1\n',
  'ada/pkg/passing/1/runtime':
    'runtime | ram: 2M | caps: 100 | binary: greeter\n+ fail | after_seconds: 20\n+ succeed | : done\n-\n',
  'ada/pkg/lacking/1/archives': 'ada/raw/absent/1\n',
  'ada/pkg/lacking/1/runtime':
    'runtime | ram: 2M | caps: 100 | binary: absent\n+ content | + rom absent\n+ odd | slip\n-\n',
  'ada/pkg/greeting/2/archives': '',
  'ada/index/1': 'index\n+ supports | arch: x86_64\n+ pkg greeter/1\n-\n',
  'ada/bin/x86_64/base-linux/2/core': { executable: '#!/bin/sh\necho "[init -> passing] done"\n' },
  'ada/bin/x86_64/base-linux/2/ld.lib.so': 'linker',
  'ada/src/base-linux/2/used_apis': '',
};

const CHECKOUT = {
  'tool/depot/mk/content_env.mk': 'include $(CONTENT_MK)\n',
  'repos/r/recipes/src/new/content.mk': 'content:\n\techo new > file\n',
  'repos/r/recipes/src/new/hash': '1 0\n',
};

export default async function results() {
  const home = writeTree({
    'deploy.hid':
      'deploy\n+ child a | pkg: ada/pkg/greeter/1\n+ child b | pkg: ada/pkg/passing/1\n  + connect | + gui | + child absent\n-\n',
    'build.sh': {
      executable:
        '#!/bin/sh\nmkdir -p "$DEPOT_DIR/$DEPOT_BIN" "$DEPOT_DIR/$DEPOT_DBG"\necho $$ > "$DEPOT_DIR/$DEPOT_BIN/out"\n',
    },
  });
  const depot = newDepot({ cwd: home });
  const found = [];
  const ask = async (command, words = '') => {
    const value = JSON.parse((await depot.run(...`${command} ${words} --json`.split(/ +/))).stdout);
    found.push({ command, value });
    return value;
  };
  const greeter = 'ada/pkg/greeter/1';

  await ask('add', join(PROJECT, 'fixtures/depot'));
  await depot.ok('add', writeTree(TEST_PKG));
  const [{ urn }, other] = [await ask('lock', 'ada/pkg/greeting/1'), await ask('lock', 'ada/pkg/greeting/2')];
  await ask('key generate', 'ada --to keys');
  await ask('publish', `${greeter} ada/index/1 --to public --key keys/secret.asc`);
  await ask('provider add', `ada --url file://${home}/public --pubkey keys/pubkey`);
  const encoded = await ask('eris encode', 'deploy.hid --to blocks');
  const genode = writeTree(CHECKOUT);
  const steps = [
    ['ls'],
    ['ls', '--closures'],
    ['ls', '--remote ada ada/index/1'],
    ['provider ls'],
    ['deps', 'ada/pkg/lacking/1'],
    ['why', `${greeter} ada/api/base`],
    ['diff', `${urn} ${other.urn}`],
    ['cat', 'ada/pkg/absent/1/file'],
    ['add', writeTree({ 'ada/pkg/bad/1/archives': 'bad' })],
    ['export', `${greeter} --to out`],
    ['export', `${greeter} --to out`],
    ['fetch', `${greeter} nobody/pkg/x/1`],
    ['resolve', `${greeter} --board linux`],
    ['resolve', 'ada/pkg/lacking/1 --arch x86_64'],
    ['resolve', 'deploy.hid --arch x86_64'],
    ['resolve', 'deploy.hid --format init'],
    ['check', 'ada/pkg/lacking/1 --arch x86_64'],
    ['pin', `${greeter} --arch x86_64 --to pinned`],
    ['image', `${greeter} --board linux -o system`],
    ['run', 'ada/pkg/passing/1 --board linux --until done'],
    ['test', 'ada/pkg/passing/1 --board linux'],
    ['create', `ada/src/new --genode ${genode}`],
    ['create', `ada/src/new --genode ${genode} --update-versions`],
    ['build', 'ada/src/new --arch x86_64 --with ./build.sh --check'],
    ['build', `${urn} --arch x86_64 --with ./build.sh`],
    ['eris decode', `${encoded.urn} --from blocks -o decoded`],
    ['completion', 'bash'],
    ['provider rm', 'ada'],
    ['rm', 'ada/pkg/lacking/1'],
    ['stats'],
    ['gc', '--keep-latest 1'],
  ];
  for (const [command, words] of steps) await ask(command, words);
  flipBit(packsOf(depot.store)[0], 20);
  await ask('verify');

  const server = depot.start(['serve', scratch(), '--port', '0', '--json']);
  const announced = await new Promise((printed) => server.child.stdout.once('data', printed));
  server.child.kill();
  return [...found, { command: 'serve', value: JSON.parse(announced) }];
}
