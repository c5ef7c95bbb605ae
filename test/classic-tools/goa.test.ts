// The real Goa, in its sandbox. Its depot folder is made here, so it knows no provider but those on this machine.
import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { homeWith, provider } from '../support/classic-tools.js';
import { newDepot } from '../support/depot.js';
import { scratch, snapshot, writeTree } from '../support/folders.js';
import { gnupg } from '../support/gnupg.js';
import { clientOf, mirror, quickKey } from '../support/mirror.js';
import { outsideFolder } from '../support/reference.js';
import { secureServer } from '../support/tls.js';
import { lacks } from '../support/tools.js';

const GOA_DIR = outsideFolder('GOA_DIR');

const ARCHIVES = {
  'ada/api/shapes/1/include/shapes.h': '#define SHAPE "circle"\n',
  'ada/src/paint/1/used_apis': 'shapes/1\n',
  'ada/bin/x86_64/paint/1/paint': 'program',
  'ada/pkg/paint/1/archives': 'ada/src/paint/1\n',
};
const PROJECTS = {
  'studio/version': '1\n',
  'studio/LICENSE': 'Free\n',
  'studio/used_apis': 'ada/api/shapes/1\n',
  'studio/artifacts': 'shape.txt\n',
  'studio/src/shape.in': '#include <shapes.h>\nSHAPE\n',
  'studio/src/Makefile': 'shape.txt: shape.in\n\t$(CC) $(CPPFLAGS) -E -P -x c $< > $@\n',
  'studio/pkg/studio/runtime':
    'runtime | ram: 1M | caps: 100 | binary: paint\n+ config\n+ content\n  + rom | label: paint\n-\n',
  'studio/pkg/studio/README': 'Draws\n',
  'studio/pkg/studio/archives': 'ada/pkg/paint/1\nbob/raw/brush/1\n',
  'brush/version': '1\n',
  'brush/raw/brush': 'thin',
};

test('says how to name Goa if there is none', async () => {
  expect(await newDepot({ env: { GOA_DIR: scratch() } }).fails('goa', 'build')).toContain('has no bin/goa');
});

describe.skipIf(!GOA_DIR || lacks('expect', 'tclsh', 'bwrap', 'gpg', 'gcc', 'git', 'curl', 'wget'))('under Goa', () => {
  let work: string;
  let env: Record<string, string>;
  let bob: Awaited<ReturnType<typeof quickKey>>;
  const goa = (args, more = {}) =>
    newDepot({ cwd: work, env: { ...env, DEPOT_STORE: '', ...more } }).run('goa', ...args.split(' '));

  beforeAll(async () => {
    const ada = await provider(ARCHIVES, ['ada/pkg/x86_64/paint/1']);
    bob = await quickKey('bob');
    work = writeTree({
      ...PROJECTS,
      goarc: 'set depot_dir ./var/depot\nset public_dir ./var/public\nset depot_user bob\n',
    });
    const own = await mirror(join(work, 'var/public'));
    writeTree(
      { ...ada.files, 'bob/pubkey': fs.readFileSync(bob.pubkey), 'bob/download': own.url },
      join(work, 'var/depot'),
    );
    // With a tool chain named, Goa does not download its own.
    const prefix = `/usr/bin/${execFileSync('gcc', ['-dumpmachine']).toString().trim()}-`;
    env = { GOA_DIR, HOME: writeTree({ goarc: `set cross_dev_prefix ${prefix}\nset arch x86_64\n` }, homeWith(bob)) };
  });

  // Goa's own tools could not read this provider, which has no tarballs.
  test("downloads a project's APIs and packages, exports it with its neighbour, and publishes it", async () => {
    const installation = snapshot(join(GOA_DIR, 'share'));
    const { status, stdout, stderr } = await goa('publish -C studio');
    expect(status, stdout + stderr).toBe(0);
    expect(stdout).toContain('download ada/api/shapes/1.tar.xz');
    expect(fs.readFileSync(join(work, 'var/depot/ada/bin/x86_64/paint/1/paint'), 'utf8')).toBe('program');
    expect(fs.existsSync(join(work, 'var/public/bob/pkg/studio/1.tar.xz.sig'))).toBe(true);
    const client = await clientOf(bob, join(work, 'var/public'));
    await client.ok('provider', 'add', join(work, 'var/depot/ada'));
    await client.ok('fetch', 'bob/pkg/x86_64/studio');
    expect((await client.ok('cat', 'bob/bin/x86_64/studio/1/shape.txt')).stdout).toContain('"circle"');
    expect(snapshot(join(GOA_DIR, 'share'))).toEqual(installation);
  }, 120_000);

  test('reaches a shared store from inside the sandbox, and passes on the exit status', async () => {
    const shared = newDepot();
    await shared.ok('add', writeTree({ 'ada/api/unpublished/1/include/shapes.h': '#define SHAPE "square"\n' }));
    const project = Object.entries(PROJECTS).flatMap(([name, text]) =>
      name.startsWith('studio/') ? [[name.slice(7), text]] : [],
    );
    writeTree({ ...Object.fromEntries(project), used_apis: 'ada/api/unpublished/1\n' }, join(work, 'other'));
    const alone = await goa('build -C other');
    expect([alone.status, alone.stdout]).toEqual([
      1,
      expect.stringContaining('failed to download ada/api/unpublished/1'),
    ]);
    const { status, stdout, stderr } = await goa('build -C other', { DEPOT_STORE: shared.store });
    expect(status, stdout + stderr).toBe(0);
    expect(fs.readFileSync(join(work, 'other/var/bin/x86_64/shape.txt'), 'utf8')).toContain('"square"');
  }, 120_000);

  test("downloads with curl's authorities, and with a pubkey that has expired since Goa shipped it", async () => {
    const [gpg, folder] = [gnupg(), scratch()];
    const key = gpg.newKey('eve', 'sign', '3d');
    const stale = gpg('--armor', '--export', key);
    gpg(...gpg.daysAgo(7), '--quick-set-expire', key, 'never');
    gpg.tarball(
      writeTree({ 'eve/api/shapes/1/include/shapes.h': '#define SHAPE "oval"\n' }),
      'eve/api/shapes/1',
      folder,
    );
    const { url, pem } = await secureServer((await mirror(folder)).handle);
    writeTree({ 'eve/pubkey': stale, 'eve/download': url }, join(work, 'var/depot'));
    fs.cpSync(join(work, 'studio/src'), join(work, 'oval/src'), { recursive: true });
    writeTree({ used_apis: 'eve/api/shapes/1\n', artifacts: 'shape.txt\n' }, join(work, 'oval'));
    const { status, stdout, stderr } = await goa('build -C oval', { CURL_CA_BUNDLE: pem });
    expect(status, stdout + stderr).toBe(0);
    expect(stdout).toContain('eve/pubkey is out of date');
    expect(fs.readFileSync(join(work, 'oval/var/bin/x86_64/shape.txt'), 'utf8')).toContain('"oval"');
  }, 120_000);

  test('build --with goa makes the binaries that Goa exported, also of a library', async () => {
    const depot = newDepot({ env });
    await depot.ok('add', join(work, 'var/depot'));
    expect(await depot.lines('build', 'bob/src/studio/1', '--arch', 'x86_64', '--with', 'goa', '--check')).toEqual([
      expect.stringMatching(/^reproduced +bob\/bin\/x86_64\/studio\/1/),
    ]);
    const library = {
      'bob/api/so/1/src/lib/ldso/so_support.c': 'int support;\n',
      'bob/api/so/1/lib/mk/ldso_so_support.mk': '',
      'bob/api/so/1/lib/symbols/so': '',
      'bob/src/ring/1/LICENSE': 'Free\n',
      'bob/src/ring/1/used_apis': 'bob/api/so/1\n',
      'bob/src/ring/1/import': 'would download',
      'bob/src/ring/1/artifacts': 'ring.lib.so\n',
      'bob/src/ring/1/src/ring.c': 'int ring(void) { return 1; }\n',
      'bob/src/ring/1/src/Makefile': 'ring.lib.so: ring.c\n\t$(CC) $(CFLAGS) $< $(MAKE_SHARED_LINKER_FLAGS) -o $@\n',
    };
    await depot.ok('add', writeTree(library));
    await depot.ok('build', 'bob/src/ring/1', '--arch', 'x86_64', '--with', 'goa', '--debug');
    expect((await depot.ok('cat', 'bob/bin/x86_64/ring/1/ring.lib.so')).stdout).toMatch(/^.ELF/);
    await depot.ok('cat', 'bob/dbg/x86_64/ring/1/ring.lib.so.debug');
    expect(await depot.fails('build', 'ada/src/paint/1', '--arch', 'riscv', '--with', 'goa')).toContain(
      'Goa cannot build',
    );
  }, 120_000);
});
