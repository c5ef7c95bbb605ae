import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { newDepot } from '../support/depot.js';
import { writeTree } from '../support/folders.js';
import { noise } from '../support/noise.js';
import { inspectStore } from '../support/store.js';

const KILLS = 200;

/** Resolves when the process has the store open, so that the kills fall on its work and not on Node's start. */
const ANNOUNCE = `data:text/javascript,import fs from "node:fs"; import m from "node:module"; const open = fs.openSync;
  fs.openSync = (path, ...rest) => { if (String(path).endsWith("locks/use")) fs.writeSync(2, "."); return open(path, ...rest); };
  m.syncBuiltinESMExports();`.replaceAll('\n', '');

async function runAndKill(depot, args, delay) {
  const { child, done } = depot.start(args, { node: ['--import', ANNOUNCE] });
  await Promise.race([new Promise((opened) => child.stderr.once('data', opened)), done]);
  const start = performance.now();
  if (delay !== undefined) sleep(delay).then(() => child.kill('SIGKILL'));
  return { ...(await done), ms: performance.now() - start };
}

it(`loses nothing to ${KILLS} kills at random moments`, { timeout: 480_000 }, async () => {
  const depot = newDepot();
  const random = noise(100_000, 'kills').values();
  const chance = () => random.next().value / 256;
  const lasts = {};
  let kept = {};
  let kills = 0;

  for (let round = 0; kills < KILLS; round++) {
    const names = Object.keys(kept).filter((name) => name.startsWith('ada/'));
    const folder = () =>
      writeTree({ own: noise(300_000, round), shared: noise(200_000, round % 3), note: `round ${round}` });
    const pick = chance();
    const [args, expected] =
      pick < 0.45 || names.length < 2
        ? [
            ['add', folder(), '--as', `ada/raw/data/${round}`],
            [...names, `ada/raw/data/${round}`],
          ]
        : pick < 0.7 || names.length > 6
          ? [['rm', names[0]], names.slice(1)]
          : [pick < 0.92 ? ['gc'] : ['verify', '--repair'], names];

    // Every fifth run is left alone. It shows that the store still works, and how long the command takes.
    const spared = round % 5 === 0 || !lasts[args[0]];
    const { status, signal, stderr, ms } = await runAndKill(
      depot,
      args,
      spared ? undefined : chance() * lasts[args[0]],
    );
    if (signal) kills++;
    else {
      expect(status, stderr).toBe(0);
      lasts[args[0]] = ms;
    }

    const found = await inspectStore(depot.store);
    const now = Object.keys(found.kept).sort();
    expect(found.problems, `after ${args[0]} in round ${round}`).toEqual([]);
    expect(signal ? [names.toSorted(), expected.toSorted()] : [expected.toSorted()]).toContainEqual(now);
    for (const name of now) expect(found.kept[name]).toBe(kept[name] ?? found.kept[name]);
    kept = found.kept;
  }

  await depot.ok('gc');
  expect(readdirSync(join(depot.store, 'incoming'))).toEqual([]);
});
