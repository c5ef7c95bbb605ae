// Holds `depot check` against what Genode's own binaries do on Linux.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import fc from 'fast-check';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { BROKEN, caseDepot, check, maze, pkgOf, SOUND } from '../support/check-cases.js';
import { checked } from '../support/check-library.js';
import { newDepot } from '../support/depot.js';
import { writeTree } from '../support/folders.js';
import { outsideFolder } from '../support/reference.js';

const genode = outsideFolder('GENODE_DEPOT');
const UP = /\bup\b/;

describe.skipIf(!genode)('check agrees with a real boot', () => {
  const depot = newDepot();

  beforeAll(async () => {
    await depot.ok('add', genode);
    const bins = (await depot.json('ls'))
      .map(({ path }) => path)
      .filter((path) => /\/bin\/x86_64\/(dummy|vfs|vfs_import|fs_rom)\//.test(path));
    const holder = (name) => bins.findLast((path) => readdirSync(join(genode, path)).includes(name));
    const sources = bins.map((path) => path.replace('bin/x86_64', 'src'));
    await depot.ok('add', writeTree(caseDepot(sources, (name) => readFileSync(join(genode, holder(name), name)))));
  });

  /** The log until `awaited` is in it, and for `patience` milliseconds more. */
  async function boot(target, awaited, patience) {
    const { child, done } = depot.start(['run', ...[target].flat(), '--board', 'linux']);
    let log = '';
    child.stdout.on('data', (chunk) => {
      log += chunk;
    });
    try {
      await vi.waitFor(() => [awaited].flat().map((text) => expect(log).toMatch(text)), 20_000);
      await setTimeout(patience);
    } finally {
      child.kill('SIGINT');
      await done;
    }
    return log;
  }

  test.each(Object.keys(SOUND))('sound: %s', async (title) => {
    await boot(pkgOf(title), UP, 0);
    expect(await check(depot, pkgOf(title), '--board', 'linux')).toMatchObject({ status: 0, errors: [] });
  });

  test.each(Object.entries(BROKEN))('broken: %s', async (title, { code, symptom }) => {
    // A system that hangs says nothing after core's greeting.
    expect(await boot(pkgOf(title), symptom ?? 'assigned to init', symptom ? 500 : 2500)).not.toMatch(UP);
    expect(await check(depot, pkgOf(title), '--board', 'linux')).toMatchObject({ status: 1, errors: [code] });
  });

  test('a service node stops the init that core starts', async () => {
    const config = SOUND['default route'].config.replace('<start', '<service name="LOG"/><start');
    const scenario = [join(writeTree({ config }), 'config'), '--import', 'genodelabs/src/dummy'];
    await boot(scenario, /\[init] Error: stop because parent denied ROM-session: label="session_requests"/, 0);
    expect((await check(depot, ...scenario, '--board', 'linux')).errors).toEqual(['service-at-root']);
  });

  test('random routes through two inits let the same clients through', async () => {
    const words = fc.constantFrom('client', 'cli', 'ent', 'x', 'x -> client', 'client -> x', 'x ->', '');
    const some = (...keys) =>
      fc.dictionary(fc.constantFrom(...keys), words, { maxKeys: 2 }).map((found) => ({ ...found }));
    const target = fc.oneof(
      {
        weight: 4,
        arbitrary: fc.tuple(fc.constant('parent'), some('label', 'identity', 'resource', 'prepend_resource')),
      },
      fc.constantFrom(['any-child'], ...['a', 'c', 'gone'].map((name) => ['child', { name }])),
    );
    const selector = some('label', 'label_prefix', 'label_suffix', 'label_last', 'unscoped_label');
    const rule = fc.record({
      wildcard: fc.boolean(),
      selector,
      targets: fc.array(target, { minLength: 1, maxLength: 2 }),
    });
    const route = fc.array(rule, { minLength: 2, maxLength: 4 });
    for (const pairs of fc.sample(fc.array(fc.tuple(route, route), { minLength: 40, maxLength: 40 }), 5)) {
      const scenario = [join(writeTree({ config: maze(pairs) }), 'config'), '--import', 'genodelabs/src/dummy'];
      const { problems } = await check(depot, ...scenario, '--board', 'linux');
      const isDenied = (index) => problems.some(({ message }) => message.startsWith(`"sub${index} -> client" needs`));
      const working = [...pairs.keys()].filter((index) => !isDenied(index));
      expect(working.length).toBeGreaterThan(5);
      expect(working.length).toBeLessThan(35);
      const log = await boot(
        scenario,
        working.map((index) => `up ${index}.`),
        2000,
      );
      expect([...pairs.keys()].filter((index) => log.includes(`up ${index}.`))).toEqual(working);
    }
  });

  test("Genode's own packages have no error", async () => {
    const pkgs = (await depot.lines('ls'))
      .map((line) => line.split(/\s/)[0])
      .filter((path) => /^(?!ada).*\/pkg\//.test(path));
    expect(pkgs.length).toBeGreaterThan(0);
    for (const pkg of pkgs) {
      // A test runs on a bare board, unless it needs a clock. Any other pkg may count on servers around it.
      const options = /\/test-(?!rtc)/.test(pkg) ? { board: 'linux' } : { arch: 'x86_64' };
      expect((await checked(depot, pkg, options)).errors, pkg).toEqual([]);
    }
  });
});
