// A device's disk from a project, where the provider has the drivers and no binary of eris_rom.
import * as fs from 'node:fs';
import { join } from 'node:path';
import * as depot from '@eris-depot/core';
import { expect, test } from 'vitest';
import { openDisk } from '../../packages/depot-core/src/device/disk.js';
import { withMedium } from '../../packages/depot-core/src/device/medium.js';
import { readSlot } from '../../packages/depot-core/src/device/slot.js';
import { scratch, writeTree } from '../support/folders.js';
import { quickKey } from '../support/mirror.js';
import { baseHw, checkout, devicePc, pkg } from '../support/placeholders.js';
import { lacks } from '../support/tools.js';

const APIS = ['base', 'os', 'block_session', 'file_system_session', 'timer_session'];
const DRIVERS = ['acpi', 'pci_decode', 'platform', 'report_rom', 'ahci'];
const apisOf = (version) => Object.fromEntries(APIS.map((api) => [`ada/api/${api}/${version}/${api}.h`, version]));

/** Its binary is all headers that it is given. */
const BUILDER = `#!/bin/sh -e
mkdir -p "$DEPOT_DIR/$1"
cat $(find "$DEPOT_DIR/ada" -name '*.h' | sort) > "$DEPOT_DIR/$1/eris_rom"
`;

async function storeWith(files) {
  const store = join(scratch(), 'store');
  await depot.addArchives(store, writeTree(files));
  return store;
}

async function publishedProject() {
  const { 'ada/bin/x86_64/eris_rom/1/eris_rom': _, ...pc } = devicePc();
  const arm = { ...baseHw('virt_qemu_arm_v8a', 'arm_v8a'), 'ada/bin/arm_v8a/one/1/one': 'one' };
  const store = await storeWith({ ...pc, ...arm, ...pkg('one'), ...apisOf('1') });
  const [key, site] = [await quickKey('ada'), scratch()];
  const publish = (words, more) =>
    depot.publishArchives(store, words, { to: site, key: key.secret, compact: true, effort: 'fast', ...more });
  await publish(['ada/bin/*', 'ada/pkg/x86_64/one'], { binary: true });
  await publish(['ada/api/*']);
  return writeTree({
    'ada.pub': fs.readFileSync(key.pubkey),
    'depot.toml': `boards = ["pc", "virt_qemu_arm_v8a"]\npackages = ["ada/pkg/one"]
[providers.ada]\nurls = ["${site}"]\npubkey = "ada.pub"\n`,
  });
}

test.skipIf(lacks('grub-mkimage', 'mcopy'))(
  'one hinted command locks the drivers and apis, and the bill of each version names them',
  async () => {
    const genode = writeTree({ 'tool/depot/build': { executable: BUILDER } }, checkout());
    const options = { settingsFrom: await publishedProject(), genode };
    // The store's own apis are newer, and must not count.
    const store = await storeWith(apisOf('2'));
    const output = join(scratch(), 'disk.img');
    const image = () => depot.writeImage(store, undefined, { ...options, romStore: 'eris', size: '24M', output });
    await depot.installProject(store, options);
    const { hint } = await image().catch((error) => error);
    await depot.installProject(store, { ...options, packages: /depot install (.*)/.exec(hint)[1].split(' ') });
    await depot.installProject(store, { ...options, frozen: true });
    await image();

    const billed = async () => {
      await depot.collectGarbage(store);
      return (await depot.listDependencies(store, [output], { bill: 'cyclonedx' })).bill.components;
    };
    const parts = await billed();
    const wanted = [...DRIVERS.map((name) => `ada/bin/x86_64/${name}`), 'eris/bin/x86_64/eris_rom', 'GRUB', 'bender'];
    expect(parts.map(({ name }) => name)).toEqual(expect.arrayContaining(wanted));
    // With a target, the store's names count too. The locked apis still give the same eris_rom, and so the same version.
    expect(await depot.updateDevice(store, output, 'ada/pkg/one', options)).toMatchObject({ changed: false });
    const module = [join(writeTree({ more: 'more' }), 'more')];
    await depot.updateDevice(store, output, undefined, { ...options, module });
    const { added } = await withMedium(output, 'read', async (medium) => readSlot(openDisk(medium), 'b').record);
    expect(Object.keys(added)).toHaveLength(DRIVERS.length + 1);
  },
);
