// Installs the package as a user would, outside the checkout. It needs the npm registry, so `npm test` leaves it out.
import { execFileSync, spawnSync } from 'node:child_process';
import { cpSync, readFileSync, realpathSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { PROJECT, scratch, writeTree } from '../support/folders.js';
import { typeErrors } from '../support/library.js';
import { noise } from '../support/noise.js';

// Without the settings that the surrounding `npm run` made for this checkout.
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(package|lifecycle|config_(local_)?prefix)/.test(name)),
);
const run = (cwd, program, ...args) =>
  execFileSync(program, args, { cwd, env, encoding: 'utf8', stdio: 'pipe' }).trim();
const QUICK = ['--prefer-offline', '--no-audit', '--no-fund'];

/** The work tree as a repository of its own, so that what is tested is what is here, committed or not. */
function repository() {
  const folder = scratch();
  const files = run(PROJECT, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard')
    .split('\0')
    .filter(Boolean);
  for (const file of files) cpSync(join(PROJECT, file), join(folder, file));
  run(folder, 'git', 'init', '-q');
  run(folder, 'git', 'add', '-A');
  run(folder, 'git', '-c', 'user.name=test', '-c', 'user.email=test@example.org', 'commit', '-qm', 'All');
  return folder;
}

/** Each installs into `home`, and returns the command's path. */
const WAYS = {
  "npm pack's tarball": (home) => {
    const tarball = run(PROJECT, 'npm', 'pack', '--silent', '--ignore-scripts', '--pack-destination', home)
      .split('\n')
      .at(-1);
    run(home, 'npm', 'install', '--ignore-scripts', ...QUICK, `./${tarball}`);
    return join(home, 'node_modules/.bin/depot');
  },
  'a git URL': (home) => {
    run(
      home,
      'npm',
      'install',
      '--global',
      '--install-links',
      '--prefix',
      home,
      ...QUICK,
      `git+file://${repository()}`,
    );
    symlinkSync('lib/node_modules', join(home, 'node_modules'));
    return join(home, 'bin/depot');
  },
};

/** Reports each WebAssembly instance, and each answer of a worker, of the process that it is loaded into. */
const SPY = `import threads from 'node:worker_threads';
  import { writeSync } from 'node:fs';
  WebAssembly.Instance = new Proxy(WebAssembly.Instance, { construct: (target, args) => (writeSync(2, 'wasm\\n'), new target(...args)) });
  if (threads.isMainThread) process.on('worker', (worker) => worker.once('online', () => writeSync(2, 'worker\\n')).on('error', () => writeSync(2, 'failed\\n')));`;

describe.each(Object.keys(WAYS))('installed from %s', (way) => {
  const home = writeTree({ 'package.json': '{ "type": "module" }', 'spy.js': SPY });
  let command;
  const depot = (line) => run(home, command, ...line.split(' '));

  beforeAll(() => {
    command = WAYS[way](home);
    cpSync(join(dirname(realpathSync(command)), '../fixtures/depot'), join(home, 'depot'), { recursive: true });
  }, 400_000);

  it('does the main job', () => {
    expect(realpathSync(command).startsWith(home)).toBe(true);
    depot('add depot --store a');
    depot('key generate ada --to keys');
    const urn = depot(
      'publish ada/pkg/greeter --board linux --binary --to mirror --key keys/secret.asc --classic --store a',
    );
    depot(`fetch ${urn} --from mirror --store b`);
    depot(`image ${urn} --board linux -o system --store b`);
    expect(run(join(home, 'system'), './core')).toContain('greeter.config');
  });

  it('uses the native vector kernel, and has the WebAssembly one and the workers', () => {
    expect(JSON.parse(depot('stats --json --store a')).vectorKernel).toBe('native');
    writeFileSync(join(home, 'large'), noise(200_000_000, 'large'));
    const encode = (more) => {
      const args = ['--import', './spy.js', command, 'eris', 'encode', 'large', '-q'];
      const { stdout, stderr } = spawnSync(process.execPath, args, {
        cwd: home,
        encoding: 'utf8',
        env: { ...env, ...more },
      });
      return { urn: stdout, seen: [...new Set(stderr.trim().split('\n'))].sort() };
    };
    const { urn, seen } = encode({});
    expect([urn, seen]).toEqual([expect.stringMatching(/^urn:eris:/), ['worker']]);
    expect(encode({ DEPOT_KERNEL: 'wasm' })).toEqual({ urn, seen: ['wasm', 'worker'] });
  });

  it("runs the manual's program on the library, which has its types", () => {
    const [, program] = readFileSync(join(PROJECT, 'docs/reference/library.md'), 'utf8').match(/```js\n(.*?)```/s);
    writeFileSync(join(home, 'program.js'), program);
    expect(run(home, process.execPath, 'program.js')).toContain('config | whom: world');

    writeFileSync(
      join(home, 'typed.ts'),
      `${program}\nimport { parseUrn } from 'eris-depot/eris';\n// @ts-expect-error\nparseUrn(1);\n// @ts-expect-error\nawait Store.open(1);\n`,
    );
    expect(typeErrors(home, 'typed.ts')).toBe('');
  });
});

it('installs from a git URL without a C compiler, with its man pages, and WebAssembly takes over', () => {
  const home = scratch();
  const args = ['install', '--global', '--install-links', '--prefix', home, ...QUICK, `git+file://${repository()}`];
  execFileSync('npm', args, { cwd: home, env: { ...env, CC: '/nonexistent' }, stdio: 'pipe' });
  expect(readFileSync(join(home, 'share/man/man1/depot-fetch.1'), 'utf8')).toContain('.TH');
  expect(JSON.parse(run(home, join(home, 'bin/depot'), 'stats', '--json', '--store', 'a')).vectorKernel).toBe('wasm');
}, 400_000);
