// A provider of the small depot, and projects with sources that use her. Everything goes through the library.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { addArchives, installProject, publishArchives, writeImage } from '@eris-depot/core';
import { PROJECT, scratch, writeTree } from './folders.js';
import { quickKey } from './mirror.js';

let published;

/** Ada publishes base-linux, init, the pkg greeter and the api greeting, once for a file of tests. */
export function ada() {
  published ??= (async () => {
    const [key, store, folder] = [await quickKey('ada'), join(scratch(), 'store'), scratch()];
    await addArchives(store, join(PROJECT, 'fixtures/depot'));
    const options = { board: 'linux', to: folder, key: key.secret, compact: true, effort: 'fast' };
    await publishArchives(store, ['ada/pkg/greeter'], options);
    return { key, store, folder };
  })();
  return published;
}

/** Its binary is the file "main" and every header that it can see. It notes each call in the project's file "calls". */
export const BUILDER = `#!/bin/sh -e
echo "$DEPOT_SRC" >> calls
mkdir -p "$DEPOT_DIR/$DEPOT_BIN" "$DEPOT_DIR/$DEPOT_DBG"
cd "$DEPOT_DIR/$DEPOT_SRC"
main=$(find "$PWD" -name main)
if grep -q faulty "$main"; then echo "$main:1:5: error: faulty" >&2; exit 1; fi
name=$(echo "$DEPOT_SRC" | cut -d / -f 3)
cat "$main" $(find "$DEPOT_DIR" -name '*.h' | sort) > "$DEPOT_DIR/$DEPOT_BIN/$name"
echo symbols > "$DEPOT_DIR/$DEPOT_DBG/$name.debug"
if [ -e steps ]; then . ./steps; fi
`;

export const runtimeOf = (binary, ...roms) =>
  `runtime | ram: 2M | caps: 100 | binary: ${binary}\n+ content\n${[binary, ...roms].map((rom) => `  + rom ${rom}\n`).join('')}-\n`;

export const SENSOR = {
  sources: { 'acme/src/sensor': 'sensor', 'acme/raw/sensor': 'config', 'acme/pkg/sensor': 'pkg' },
  files: {
    'sensor/main': 'first\n',
    'sensor/used_apis': 'ada/api/greeting\n',
    'config/sensor.config': 'config\n-\n',
    'pkg/README': 'Reads a sensor\n',
    'pkg/runtime': runtimeOf('sensor', 'sensor.config'),
    'pkg/archives': 'acme/src/sensor\nacme/raw/sensor\n',
  },
};

export const GREETING = fs.readFileSync(join(PROJECT, 'fixtures/depot/ada/api/greeting/1/include/greeting.h'), 'utf8');

/** An installed project with a store of its own. `builder` may be null, for the checkout's. */
export async function newProject(given = {}) {
  const { sources, files, pkg = 'acme/pkg/sensor', builder = './build.sh', install = true } = { ...SENSOR, ...given };
  const provider = await ada();
  const manifest = (table) => `board = "linux"
packages = ["${pkg}"]

[sources]
${Object.entries(table)
  .map(([key, path]) => `"${key}" = "${path}"\n`)
  .join('')}
${builder === null ? '' : `[build]\nwith = "${builder}"\n`}
[providers.ada]
urls = ["${provider.folder}"]
pubkey = "ada.pub"
`;
  const own = { 'depot.toml': manifest(sources), 'ada.pub': fs.readFileSync(provider.key.pubkey), calls: '' };
  const folder = writeTree({ ...own, 'build.sh': { executable: BUILDER }, ...files }, given.folder);
  const store = given.store ?? join(scratch(), 'store');
  const warnings = [];
  const options = { settingsFrom: folder, genode: given.genode, onWarning: (warning) => warnings.push(warning) };
  const read = (name) => fs.readFileSync(join(folder, name), 'utf8');
  const project = {
    folder,
    store,
    options,
    warnings,
    read,
    write: (changes) => writeTree(changes, folder),
    setSources: (table) => writeTree({ 'depot.toml': manifest(table) }, folder),
    install: (more) => installProject(store, { ...options, ...more }),
    calls: () => read('calls').split('\n').filter(Boolean),
    /** Makes the image, and gives one of its ROMs. */
    async rom(name = 'sensor', target = undefined) {
      await writeImage(store, target, options);
      return read(`system/${name}`);
    },
  };
  if (install) await project.install();
  return project;
}
