// A depot of 240 MB into a store and out again, beside casync doing the same.
import { mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { DEPOT, inTurns, peakMiB, REFERENCE_DATA, report, run, scratch } from './harness.js';

const ROUNDS = 5;
const ALL = ['ada/pkg/all/1', '--arch', 'x86_64'];

const folder = scratch();
const at = (...names: string[]): string => join(folder, ...names);
const depot = (store: string, ...args: string[]): string[] => [...DEPOT, '--quiet', '--store', store, ...args];
const [source, store, chunks] = [at('depot'), at('store'), at('casync')];
/** All that a timed command writes is in here. */
const work = at('work');
const [newStore, out] = [at('work', 'store'), at('work', 'out')];

function clear(): void {
  rmSync(work, { recursive: true, force: true });
  mkdirSync(work);
  // So that no round pays for the writes of the one before.
  run(['sync', '--file-system', folder]);
}

/** The median time of each list of commands. */
function race(...contenders: (readonly string[])[][]): Promise<number[]> {
  const works = contenders.map((commands) => () => commands.map((command) => run(command)));
  return inTurns(works, ROUNDS, clear);
}

const make = (into: string): string[] => ['casync', 'make', `--store=${into}/chunks`, `${into}/depot.caidx`, source];
const extract = ['casync', 'extract', `--store=${chunks}/chunks`, `${chunks}/depot.caidx`, out];
const exportFrom = (from: string): string[] => depot(from, 'export', ...ALL, '--to', out);

function check(what: string, commands: readonly string[][]): void {
  clear();
  report(`${what}: peak memory`, Math.max(...commands.map((command) => peakMiB(command))), 'MiB', { atMost: 300 });
  run(['diff', '--recursive', '--exclude=*.hash', join(source, 'ada'), join(out, 'ada')]);
}

/** Publishes to a folder, and returns the commands that take the depot from there. */
function fetchAndExport(effort: string): string[][] {
  const mirror = at(`mirror-${effort}`);
  const publishing = ['publish', ...ALL, '--to', mirror, '--effort', effort];
  const urn = run(depot(store, ...publishing)).stdout.trim();
  return [depot(newStore, 'fetch', urn, '--from', mirror), depot(newStore, 'export', urn, '--to', out)];
}

run([join(REFERENCE_DATA, 'bin/large-depot'), source]);
mkdirSync(chunks);
run(make(chunks));
run(depot(store, 'add', source));

const add = depot(newStore, 'add', source);
const [making = 0, adding = 0] = await race([make(work)], [add]);
report('casync make', making, 's');
report('add against casync make', adding / making, 'times', { atMost: 0.4 });
check('add and export', [add, exportFrom(newStore)]);

const [best, fast] = [fetchAndExport('best'), fetchAndExport('fast')];
const [extracting = 0, exporting = 0, afterBest = 0, afterFast = 0] = await race(
  [extract],
  [exportFrom(store)],
  best,
  fast,
);
report('casync extract', extracting, 's');
report('export against casync extract', exporting / extracting, 'times', { atMost: 0.7 });
report('fetch and export against casync extract', afterBest / extracting, 'times', { atMost: 3 });
report('the same, published with --effort fast', afterFast / extracting, 'times', { atMost: 2 });
check('fetch and export', best);
check('fetch and export after --effort fast', fast);
