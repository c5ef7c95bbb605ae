// Holds `check` against real boots: one-line changes to systems that run on base-linux, each checked and booted.
// CHANGES and SEED choose other changes. Every disagreement is printed with its change and the log.
import { spawn } from 'node:child_process';
import { linkSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { pathToFileURL } from 'node:url';
import type * as Core from '@eris-depot/core';
import { type Change, changeOf, seeded } from './check-changes.js';
import { OWN_SYSTEMS, type Subject } from './check-systems.js';
import { DEPOT, input, report, run, scratch } from './harness.js';

const CHANGES = Number(process.env.CHANGES ?? 300);
const SEED = Number(process.env.SEED ?? 1);
const BOOTS_AT_ONCE = 3;
/** A first boot is watched for so long. A changed system gets twice that to say the same. */
const WATCH_MS = 2500;
/** Before an error is called a false alarm, the system gets so long to fail. */
const PATIENCE_MS = 20_000;

/** These keep a CPU busy, or crash on purpose. */
const UNSUITED = /test-(init_loop|signal|slab|timer|weak_ptr|rm_fault|stack_smash|resource_request)\//;

/** What init and the dynamic linker log when something does not start. The linker also makes the session requests. */
const FAILURE =
  /no route to|denied|ambiguous routes|illegal announcement|no valid \w+ quota|requests resources|exceeds? available|nameless|creation failed|unable to|lacks child|LD: |in ELF/;

const core: typeof Core = await import(pathToFileURL('dist/core.js').href);
const home = scratch();
const store = join(home, 'store');

interface System extends Subject {
  readonly image: string;
  /** The lines that two boots both logged, and those that either did. */
  readonly always: readonly string[];
  readonly seen: ReadonlySet<string>;
  readonly problems: readonly Core.CheckProblem[];
}

// biome-ignore lint/suspicious/noControlCharactersInRegex: colours in the log
const plain = (line: string): string => line.replace(/\x1b\[\d*m/g, '').replace(/0x[\da-f]+|\d+/g, '#');

/** Boots an image with another configuration, until `isOver` or the time is up. */
async function boot(
  image: string,
  config: string,
  ms: number,
  isOver: (log: Set<string>) => boolean,
): Promise<string[]> {
  const cwd = mkdtempSync(join(home, 'boot-'));
  for (const name of readdirSync(image)) if (name !== 'config') linkSync(join(image, name), join(cwd, name));
  writeFileSync(join(cwd, 'config'), config);
  const child = spawn('./core', { cwd, detached: true, stdio: ['ignore', 'pipe', 'ignore'] });
  const log = new Set<string>();
  await new Promise((done) => {
    let timer = setTimeout(done, ms);
    let isEnding = false;
    createInterface(child.stdout).on('line', (line) => {
      if (log.has(plain(line)) || !isOver(log.add(plain(line))) || isEnding) return;
      // What fails beside the last line that was waited for should still be heard.
      isEnding = true;
      clearTimeout(timer);
      timer = setTimeout(done, 400);
    });
  });
  if (child.pid) process.kill(-child.pid, 'SIGKILL');
  rmSync(cwd, { recursive: true });
  return [...log];
}

function saved(config: string): string {
  const file = join(mkdtempSync(join(home, 'config-')), 'init.hid');
  writeFileSync(file, config);
  return file;
}

async function problemsOf({ imports }: Subject, config: string): Promise<readonly Core.CheckProblem[]> {
  return (await core.checkSystem(store, saved(config), { import: imports, board: 'linux' })).problems;
}

async function prepared(subject: Subject): Promise<System[]> {
  const { name, config, imports } = subject;
  const image = join(home, name);
  await core.writeImage(store, saved(config), { import: imports, board: 'linux', output: image });
  const hasExited = (log: Set<string>): boolean => [...log].some((line) => /^\[init] child .* exited/.test(line));
  const [first, second] = [
    await boot(image, config, WATCH_MS, hasExited),
    await boot(image, config, WATCH_MS, hasExited),
  ];
  const always = first.filter((line) => second.includes(line));
  const problems = await problemsOf(subject, config);
  if (always.some((line) => line.startsWith('[init -> ')) && !always.some((line) => line.includes('no route to')))
    return [{ ...subject, image, always, seen: new Set([...first, ...second]), problems }];
  console.log(`left out, since it does not run by itself: ${name}`);
  return [];
}

/** The failure is put down to the line that was changed, or to a component that the log names. */
function namesCause(
  { line, message, details }: Core.CheckProblem,
  change: Change,
  failures: readonly string[],
): boolean {
  const words = (text: string): string[] => plain(text).match(/[\w.#-]+/g) ?? [];
  const quoted = [...`${message} ${details.join(' ')}`.matchAll(/"([^"]+)"/g)].flatMap(
    ([, text = '']) => words(text).at(-1) ?? [],
  );
  const logged = new Set(failures.flatMap(words));
  return (
    line === change.line ||
    (change.kind === 'repeat' && line === change.line + 1) ||
    quoted.some((word) => logged.has(word))
  );
}

interface Verdict {
  readonly outcome: 'as before' | 'failure' | 'other';
  readonly hasError: boolean;
  readonly namedBy: readonly string[];
}

async function judge(system: System, change: Change): Promise<Verdict> {
  const isNew = ({ code, message }: Core.CheckProblem): boolean =>
    !system.problems.some((old) => old.code === code && old.message === message);
  const problems = await problemsOf(system, change.config);
  const hasError = problems.some(({ severity }) => severity === 'error');
  const failuresIn = (log: Iterable<string>): string[] =>
    [...log].filter((line) => FAILURE.test(line) && !system.seen.has(line));
  const isWhole = (log: Iterable<string>): boolean => new Set([...log, ...system.always]).size === [...log].length;
  let log = await boot(
    system.image,
    change.config,
    2 * WATCH_MS,
    (lines) => isWhole(lines) || failuresIn(lines).length > 0,
  );
  if (hasError && isWhole(log) && failuresIn(log).length === 0)
    log = await boot(system.image, change.config, PATIENCE_MS, (lines) => failuresIn(lines).length > 0);

  const failures = failuresIn(log);
  const outcome = failures.length > 0 ? 'failure' : isWhole(log) ? 'as before' : 'other';
  const namedBy = problems
    .filter((problem) => isNew(problem) && namesCause(problem, change, failures))
    .map(({ severity }) => severity);
  if (outcome === 'failure' ? namedBy.length === 0 : outcome === 'as before' && hasError) {
    const said = problems.filter(isNew).map(({ severity, message }) => `${severity}: ${message}`);
    const title = `${outcome === 'failure' ? 'missed' : 'false alarm'} in ${system.name}:${change.line}, ${change.kind}`;
    console.log(
      [title, `- ${change.before}`, `+ ${change.after}`, ...failures.slice(0, 2), ...said.slice(0, 3)].join('\n    '),
    );
  }
  return { outcome, hasError, namedBy };
}

async function inLanes<T, R>(items: readonly T[], work: (item: T) => Promise<R>): Promise<R[]> {
  const results: R[] = [];
  const queue = items.entries();
  const lane = async (): Promise<void> => {
    for (const [index, item] of queue) results[index] = await work(item);
  };
  await Promise.all(Array.from({ length: BOOTS_AT_ONCE }, lane));
  return results;
}

const depot = input('GENODE_DEPOT', 'check against real boots');
if (depot) {
  const env = { DEPOT_STORE: store };
  run([...DEPOT, 'add', depot], { env });
  const pkgs = run([...DEPOT, 'ls'], { env }).stdout.match(/^\S+\/pkg\/test-\S+/gm) ?? [];
  const tests = pkgs
    .filter((pkg) => !UNSUITED.test(pkg))
    .map((pkg) => ({
      name: pkg.split('/')[2] ?? pkg,
      imports: [pkg],
      config: run([...DEPOT, 'resolve', pkg, '--board', 'linux', '--format', 'init', '--syntax', 'hid'], { env })
        .stdout,
    }));
  const systems = (await inLanes([...OWN_SYSTEMS, ...tests], prepared)).flat();

  // Each system gets one change, and the rest are shared by length.
  const random = seeded(SEED);
  const byLine = systems.flatMap((system) => system.config.split('\n').map(() => system));
  const chosen = Array.from(
    { length: CHANGES },
    (_, index) => systems[index] ?? byLine[random(byLine.length)] ?? [],
  ).flat();
  const changes = chosen.map((system) => [system, changeOf(system.config, random)] as const);
  const verdicts = await inLanes(changes, ([system, change]) => judge(system, change));

  const sound = verdicts.filter(({ outcome }) => outcome === 'as before');
  const failed = verdicts.filter(({ outcome }) => outcome === 'failure');
  const share = (has: (verdict: Verdict) => boolean): number => (100 * failed.filter(has).length) / failed.length;
  report('systems that boot on base-linux', systems.length, 'systems', { atLeast: 20 });
  report(`changes of one line, with the seed ${SEED}`, verdicts.length, 'changes', { atLeast: 200 });
  report('  that run as before', sound.length, 'changes');
  report('    of which check gives an error for', sound.filter(({ hasError }) => hasError).length, 'changes', {
    atMost: 0,
  });
  report('  in which init or the linker reports a failure', failed.length, 'changes');
  report(
    '    of which check names the cause of',
    share(({ namedBy }) => namedBy.length > 0),
    '%',
    { atLeast: 95 },
  );
  report(
    '    and does so as an error',
    share(({ namedBy }) => namedBy.includes('error')),
    '%',
  );
  report('  that hang or differ without such a report', verdicts.length - sound.length - failed.length, 'changes');
}
