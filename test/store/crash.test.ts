// Stops each writing command at each of its file operations, and checks what a kill or a power cut would leave.

import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { mapConcurrently } from '@eris-depot/core/task/task';
import { describe, expect, it } from 'vitest';
import { newDepot } from '../support/depot.js';
import { PROJECT, scratch, writeTree } from '../support/folders.js';
import { quickKey } from '../support/mirror.js';
import { noise } from '../support/noise.js';
import { flipBit, inspectStore, packsOf } from '../support/store.js';
import { lacks } from '../support/tools.js';

const RECORDER = ['--import', join(PROJECT, 'test/support/crash-recorder.js')];
const FIXTURE = join(PROJECT, 'fixtures/depot');

const data = (version) =>
  writeTree({
    [`ada/raw/data/${version}/own`]: noise(40_000, version),
    [`ada/raw/data/${version}/shared`]: noise(20_000, 'shared'),
  });

async function record(prepare, env = {}) {
  const root = scratch();
  const depot = newDepot({ store: join(root, 'store') });
  const args = await prepare(depot);
  const before = args.isFirstUse ? { kept: {}, problems: [] } : await inspectStore(depot.store);
  const folder = scratch();
  const run = await depot.start(args, { node: RECORDER, env: { CRASH_ROOT: root, CRASH_STATES: folder, ...env } }).done;
  const after = await inspectStore(depot.store);
  return { args, run, before, after, ...JSON.parse(readFileSync(join(folder, 'states.json'), 'utf8')) };
}

/** Why a state breaks the store's promises, if it does. */
async function faultOf({ folder, isEnd }, { before, after }) {
  const found = await inspectStore(join(folder, 'store')).catch((error) => ({ error }));
  if (found.error) return `it does not open: ${found.error.message}`;
  if (!(isEnd ? [after] : [before, after]).some(({ kept }) => isDeepStrictEqual(kept, found.kept)))
    return 'its names are wrong';
  const known = [...before.problems, ...after.problems].map((problem) => problem.owner ?? problem.code);
  const news = found.problems.filter((problem) => !known.includes(problem.owner ?? problem.code));
  return news.length > 0 ? `it is damaged: ${JSON.stringify(news)}` : undefined;
}

const withTwoVersions = async (depot) => {
  await depot.ok('add', data(1));
  await depot.ok('add', data(2));
};

const trust = (key, mirror) => ['provider', 'add', 'ada', '--pubkey', key.pubkey, '--url', `file://${mirror}`];

const COMMANDS = {
  'the first add': () => Object.assign(['add', data(1)], { isFirstUse: true }),
  'add that reuses blocks': async (depot) => {
    await depot.ok('add', data(1));
    return ['add', data(2)];
  },
  'add --replace': async (depot) => {
    await depot.ok('add', data(1));
    return ['add', join(data(2), 'ada/raw/data/2'), '--as', 'ada/raw/data/1', '--replace'];
  },
  'add URN': async (depot) => {
    await depot.ok('add', data(1));
    const { urn } = await depot.json('lock', 'ada/raw/data/1');
    await depot.ok('rm', 'ada/raw/data/1');
    return ['add', urn];
  },
  lock: async (depot) => {
    await depot.ok('add', data(1));
    return ['lock', 'ada/raw/data/1'];
  },
  'resolve --board': async (depot) => {
    await depot.ok('add', FIXTURE);
    return ['resolve', 'ada/pkg/greeter', '--board', 'linux'];
  },
  rm: async (depot) => {
    await withTwoVersions(depot);
    return ['rm', 'ada/raw/data/1'];
  },
  'gc --keep-latest': async (depot) => {
    await withTwoVersions(depot);
    return ['gc', '--keep-latest', '1'];
  },
  'verify --repair': async (depot) => {
    await depot.ok('add', data(1));
    flipBit(
      packsOf(depot.store).find((pack) => pack.endsWith('.32k')),
      100,
    );
    await depot.ok('add', writeTree({ 'ada/raw/other/1/file': 'other' }));
    flipBit(join(depot.store, 'names'), 20);
    return ['verify', '--repair'];
  },
  fetch: async () => {
    const publisher = newDepot();
    const mirror = scratch();
    await publisher.ok('add', data(1));
    const { urn } = await publisher.json('publish', 'ada/raw/data/1', '--to', mirror);
    return ['fetch', urn, '--from', mirror];
  },
  'fetch by name': async (depot) => {
    const [publisher, key, mirror] = [newDepot(), await quickKey('ada'), scratch()];
    await publisher.ok('add', data(1));
    await publisher.ok('publish', 'ada/raw/data/1', '--to', mirror, '--key', key.secret);
    await depot.ok(...trust(key, mirror));
    return ['fetch', 'ada/raw/data/1'];
  },
  'provider add': async () => trust(await quickKey('ada'), scratch()),
  create: () => {
    const genode = writeTree({
      'tool/depot/mk/content_env.mk': '',
      'repos/r/recipes/pkg/p/README': 'p',
      'repos/r/recipes/pkg/p/hash': `1 ${createHash('sha1').update('./README\n./_archives\np').digest('hex')}`,
    });
    return ['create', 'ada/pkg/p', '--genode', genode];
  },
  build: async (depot) => {
    await depot.ok('add', writeTree({ 'ada/src/s/1/file': 'source' }));
    return [
      'build',
      'ada/src/s/1',
      '--arch',
      'x86_64',
      '--with',
      'cd "$DEPOT_DIR" && mkdir -p "$DEPOT_BIN" && cp "$DEPOT_SRC/file"',
    ];
  },
};

describe.skipIf(process.platform !== 'linux' || lacks('make'))('a crash at every file operation', () => {
  it.each(Object.keys(COMMANDS))('of %s loses nothing, and the command can be run again', async (name) => {
    const recording = await record(COMMANDS[name]);
    const { args, run, before, after, operations, states } = recording;
    expect(after).not.toEqual(before);
    expect(operations).toBeGreaterThan(4);

    await mapConcurrently(states, 2, async (state) => {
      const store = join(state.folder, 'store');
      expect(await faultOf(state, recording), state.label).toBeUndefined();
      const wasDone = isDeepStrictEqual((await inspectStore(store)).kept, after.kept);
      const again = await newDepot({ store }).run(...args);
      // Once the name is gone, a second `rm` says so.
      expect(again.status, `${state.label}\n${again.stderr}`).toBe(name === 'rm' && wasDone ? 1 : run.status);
      expect(await inspectStore(store), state.label).toEqual(after);
    });
  });

  it('is found to lose data if the disk ignores every sync', async () => {
    const recording = await record(COMMANDS['add that reuses blocks'], { CRASH_WITHOUT_SYNC: '1' });
    const faults = await mapConcurrently(recording.states, 2, (state) => faultOf(state, recording));
    expect(faults.filter(Boolean).length).toBeGreaterThan(0);
  });
});
