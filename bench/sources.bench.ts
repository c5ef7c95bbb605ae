// From an edit to the first line of the component's log, against make and ./core; and a run with nothing edited,
// against the same system from locked binaries.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { DEPOT, input, report, run, scratch } from './harness.js';

const ROUNDS = 7;
const MAIN = 'components/hello/src/hello/main.cc';

/** The seconds until a program prints the text. It is stopped then, which is not timed. */
async function untilLogged([program = '', ...args]: readonly string[], cwd: string, text: string): Promise<number> {
  const start = performance.now();
  const child = spawn(program, args, { cwd, detached: true, stdio: ['ignore', 'pipe', 'ignore'] });
  const ended = once(child, 'close');
  let took: number | undefined;
  for await (const line of createInterface({ input: child.stdout })) {
    if (took !== undefined || !line.includes(text)) continue;
    took = (performance.now() - start) / 1000;
    process.kill(-(child.pid as number), program === DEPOT[0] ? 'SIGINT' : 'SIGKILL');
  }
  await ended;
  if (took === undefined) throw new Error(`${program} did not print "${text}"`);
  return took;
}

/** The medians of two measurements that take turns. */
async function compared(first: () => Promise<number>, second: () => Promise<number>): Promise<[number, number]> {
  const rounds: [number, number][] = [];
  for (let round = 0; round < ROUNDS; round++) rounds.push([await first(), await second()]);
  const median = (side: 0 | 1): number =>
    rounds.map((pair) => pair[side]).sort((a, b) => a - b)[ROUNDS >> 1] ?? Number.NaN;
  return [median(0), median(1)];
}

const binaries = input('GENODE_DEPOT', 'sources');
const genode = binaries && input('GENODE_DIR', 'sources');
if (binaries && genode) {
  const [project, locked, home] = [scratch(), scratch(), scratch()];
  const command = (...args: string[]): string[] => [...DEPOT, ...args, '--store', join(home, 'store')];
  const depot = (cwd: string, ...args: string[]): unknown => run(command(...args), { cwd });
  depot(home, 'add', binaries);
  depot(project, 'init', '--component', 'acme/hello', '--board', 'linux');
  depot(project, 'image', '-o', join(home, 'system'));

  // The peer: the build directory that Genode's own builder leaves, and a folder of ROMs with a link into it.
  const [classic, bin] = [join(home, 'depot'), 'acme/bin/x86_64/hello/local'];
  depot(project, 'export', 'acme/src/hello', '--source', '--to', classic);
  fs.mkdirSync(join(classic, 'acme/api'));
  fs.symlinkSync('../../genodelabs', join(classic, 'acme/api/genodelabs'));
  run([join(genode, 'tool/depot/build'), bin, `DEPOT_DIR=${classic}`, 'KEEP_BUILD_DIR=1']);
  fs.rmSync(join(home, 'system/hello'));
  fs.symlinkSync(join(classic, `${bin}.build/bin/hello`), join(home, 'system/hello'));

  const original = fs.readFileSync(join(project, MAIN), 'utf8');
  let edits = 0;
  const afterEdit = (file: string, words: readonly string[], cwd: string) => (): Promise<number> => {
    const text = `Hello number ${++edits}.`;
    fs.writeFileSync(file, original.replace('Hello from hello', text));
    return untilLogged(words, cwd, text);
  };
  const [byHand, byDepot] = await compared(
    afterEdit(
      join(classic, 'acme/src/hello/local/src/hello/main.cc'),
      ['sh', '-c', 'make -C "$0" && exec ./core', join(classic, `${bin}.build`)],
      join(home, 'system'),
    ),
    afterEdit(join(project, MAIN), command('run'), project),
  );
  report('make in a kept build directory and ./core, after an edit', byHand, 's');
  report('depot run, after an edit', byDepot, 's');
  report('after an edit, times as long as make and ./core', byDepot / byHand, 'x', { atMost: 1.3 });

  fs.writeFileSync(join(project, MAIN), original);
  depot(project, 'export', 'acme/pkg/hello', '--binary', '--to', join(home, 'built'));
  depot(home, 'add', join(home, 'built'));
  depot(locked, 'init', 'acme/pkg/hello', '--board', 'linux');
  depot(locked, 'install');
  const unedited = async (what: string): Promise<void> => {
    // A file that has only just been written is read again, in case it changes within the same tick of the clock.
    await sleep(100);
    depot(project, 'build');
    const boot = (cwd: string) => (): Promise<number> => untilLogged(command('run'), cwd, 'Hello from hello');
    const [fromLock, fromSources] = await compared(boot(locked), boot(project));
    report('depot run, from locked binaries', fromLock, 's');
    report(`depot run, nothing edited, ${what}`, fromSources, 's');
    report(`nothing edited, ${what}, times as long as from locked binaries`, fromSources / fromLock, 'x', {
      atMost: 1.3,
    });
  };
  await unedited('one component');
  for (let number = 0; number < 5000; number++) {
    const folder = join(project, 'components/hello/include', `part${number % 100}`);
    fs.mkdirSync(folder, { recursive: true });
    fs.writeFileSync(
      join(folder, `header${number}.h`),
      `/* ${number} */\n${'int a_line_of_usual_length(int);\n'.repeat(100)}`,
    );
  }
  await unedited('5,000 files');
}
