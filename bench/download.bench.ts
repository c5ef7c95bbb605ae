// The stand-in for download on a depot of 240 MB, beside casync extracting the same files.
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { DEPOT, inTurns, peakMiB, REFERENCE_DATA, report, run, scratch } from './harness.js';

const ROUNDS = 5;
const PKG = 'ada/pkg/x86_64/all/1';
const TARGETS = { fast: 1.5, best: 2.5 };

const folder = scratch();
const at = (...names: string[]): string => join(folder, ...names);
const depot = (...args: string[]): unknown => run([...DEPOT, '--quiet', '--store', at('store'), ...args]);
const [source, out] = [at('source'), at('out')];
const env = { DEPOT_STORE: '', GENODE_DIR: '' };

function clear(): void {
  rmSync(out, { recursive: true, force: true });
  // So that no round pays for the writes of the one before.
  run(['sync', '--file-system', folder]);
}

/** Publishes to a folder, as casync's chunks are in one, and returns the command that downloads from there. */
function downloadAfter(effort: string): string[] {
  const [mirror, checkout] = [at(`mirror-${effort}`), at(`checkout-${effort}`)];
  const provider = join(checkout, 'repos/local/sculpt/depot/ada');
  depot('key', 'generate', 'ada', '--to', provider);
  depot('publish', PKG, '--to', mirror, '--key', join(provider, 'secret.asc'), '--compact', '--effort', effort);
  writeFileSync(join(provider, 'download'), `${pathToFileURL(mirror)}\n`);
  return [at('tools/download'), PKG, `GENODE_DIR=${checkout}`, `DEPOT_DIR=${out}`];
}

run([join(REFERENCE_DATA, 'bin/large-depot'), source]);
mkdirSync(at('casync'));
const chunks = [`--store=${at('casync/chunks')}`, at('casync/depot.caidx')];
run(['casync', 'make', ...chunks, source]);
depot('add', source);
run([...DEPOT, 'tools', '--to', at('tools')], { env });

const downloads = Object.keys(TARGETS).map(downloadAfter);
const works = [['casync', 'extract', ...chunks, out], ...downloads].map((command) => () => run(command, { env }));
const [extracting = 0, ...times] = await inTurns(works, ROUNDS, clear);
report('casync extract', extracting, 's');
for (const [index, [effort, atMost]] of Object.entries(TARGETS).entries()) {
  const what = `download, published with --effort ${effort}`;
  report(`${what}, against casync extract`, (times[index] as number) / extracting, 'times', { atMost });
  clear();
  report(`${what}: peak memory`, peakMiB(downloads[index] as string[], { env }), 'MiB', { atMost: 300 });
  run(['diff', '--recursive', '--exclude=*.hash', join(source, 'ada'), join(out, 'ada')]);
}
