// The whole of Sculpt, from a small checkout. real-checkout.test.ts compares with Genode's own run tool.
import { execFileSync } from 'node:child_process';
import { chmodSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { findProgram } from '../../packages/depot-core/src/host/programs.js';
import { depotWith, newDepot } from '../support/depot.js';
import { scratch, snapshot, writeTree } from '../support/folders.js';
import { quickKey } from '../support/mirror.js';
import { hasEnded, readWhenWritten } from '../support/processes.js';
import { lacks } from '../support/tools.js';
import { smallCheckout, smallDepot } from './small-checkout.js';

const tool = (program, ...args) => execFileSync(findProgram(program), args, { encoding: 'latin1', stdio: 'pipe' });
const filesOfTar = (tar) => tool('tar', '-tf', tar).match(/.*[^/\n]$/gm) ?? [];
const read = (...path) => readFileSync(join(...path), 'utf8');
const ownFile = (text, more = {}) => join(writeTree({ 'my-linux.sculpt': text, ...more }), 'my-linux.sculpt');

describe.skipIf(lacks('tclsh', 'x86_64-linux-gnu-as', 'grub-mkimage', 'mcopy', 'sgdisk', 'debugfs'))('Sculpt', () => {
  const temporary = scratch();
  let depot;
  let genode;
  beforeAll(async () => {
    depot = await depotWith(smallDepot(), { env: { TMPDIR: temporary, GENODE_DIR: '' } });
    genode = smallCheckout();
  });
  const image = async (file, ...flags) => {
    const path = join(scratch(), 'image');
    await depot.ok('image', file, '--genode', genode, '-o', path, ...flags);
    return path;
  };
  /** Also checks that the failure leaves nothing behind. */
  const refusal = async (file, ...flags) => {
    const parent = scratch();
    const checkout = flags.includes('--genode') ? [] : ['--genode', genode];
    const said = await depot.fails('image', file, ...checkout, '-o', join(parent, 'image'), ...flags);
    expect([...readdirSync(parent), ...readdirSync(temporary)]).toEqual([]);
    return said;
  };

  test("has what the script makes, in the recipes' versions, and leaves the checkout as it was", async () => {
    const before = snapshot(genode);
    const folder = await image('default-linux.sculpt');
    expect(readdirSync(folder).sort().join(' ')).toBe(
      '.depot-image.json build_info config core depot.tar init ld.lib.so manager model.tar replaced timer',
    );
    expect(read(folder, 'config')).toContain('specs: x86_64 x86 64bit linux');
    expect(read(folder, 'replaced')).toBe('init');
    expect(read(folder, 'build_info')).toBe('2030-01-05\n');
    expect(filesOfTar(join(folder, 'model.tar'))).toEqual([
      './VERSION',
      './deploy/desk',
      './depot/ada/download',
      './option/spare',
    ]);
    // With the disabled child, and without what is a boot module already.
    expect(filesOfTar(join(folder, 'depot.tar'))).toEqual([
      'ada/bin/x86_64/editor/1/editor',
      'ada/pkg/editor/1/archives',
      'bob/pkg/clock/7/archives',
      'bob/raw/face/1/face',
    ]);
    expect(readFileSync(await image('default-linux.sculpt', '--format', 'depot-tar'))).toEqual(
      readFileSync(join(folder, 'depot.tar')),
    );
    expect(snapshot(genode)).toEqual(before);
    expect(readdirSync(temporary)).toEqual([]);
  });

  test('gives the same bytes elsewhere, under another umask and environment', async () => {
    const first = await image('default-pc.sculpt', '--format', 'sculpt');
    const other = smallCheckout();
    chmodSync(join(other, 'repos/gems/sculpt/deploy/desk'), 0o400);
    const second = join(scratch(), 'other name');
    const umask = process.umask(0o077);
    const env = { DEPOT: 'omit', LOG: 'core', SCULPT: 'none', TZ: 'Pacific/Apia', TAR_OPTIONS: '--format=pax' };
    const { done } = depot.start(
      ['image', 'default-pc.sculpt', '--genode', other, '--format', 'sculpt', '-o', second],
      { env },
    );
    process.umask(umask);
    expect((await done).status).toBe(0);
    expect(snapshot(second)).toEqual(snapshot(first));
  });

  test('dates the members of model.tar as every other tar', async () => {
    const listing = tool('tar', '--utc', '-tvf', join(await image('default-linux.sculpt'), 'model.tar'));
    for (const line of listing.trim().split('\n'))
      expect(line).toMatch(/^(drwxr-xr-x|-rw-r--r--) 0\/0 +\d+ 2000-01-01 00:00 /);
  });

  test("takes the user's own files first, however they were saved", async () => {
    const saved = (text) => Buffer.from(`\uFEFF${text.replaceAll('\n', '\r\n')}`, 'utf16le');
    const desk = 'deploy\n+ child größe | pkg: bob/pkg/clock\n-\n';
    const file = ownFile(saved('# mine\n  \ndeploy: desk  # this one\ndepot: ada\n'), {
      'deploy/desk': saved(desk),
      // A classic depot beside the file is no ingredient.
      'depot/ada/raw/large/1/file': 'large',
    });
    const folder = await image(file);
    expect(Buffer.from(tool('tar', '-xOf', join(folder, 'model.tar'), './deploy/desk'), 'latin1').toString()).toBe(
      desk,
    );
    expect(filesOfTar(join(folder, 'model.tar'))).toEqual(['./VERSION', './deploy/desk', './depot/ada/download']);
    expect(filesOfTar(join(folder, 'depot.tar'))).toEqual(['bob/pkg/clock/7/archives', 'bob/raw/face/1/face']);
  });

  test("passes on the script's warnings, with the user's file in them", async () => {
    const file = ownFile('option: odd', { 'option/odd': 'option\n-\n' });
    const { stderr } = await depot.ok('image', file, '--genode', genode, '-o', join(scratch(), 'image'));
    expect(stderr).toContain(`Warning: ${join(file, '../option/odd')} is odd`);
  });

  test('makes the same system of a closure, whatever the store has by then', async () => {
    const [first, second] = [join(scratch(), 'image'), join(scratch(), 'image')];
    const own = await depotWith(smallDepot());
    const file = ownFile('import: src/driver');
    const archives = ['ada/pkg/sculpt/2030-01-05', 'ada/src/driver'];
    const { urn } = await own.json('lock', ...archives, '--board', 'linux', '--binary');
    await own.ok('image', file, '--genode', genode, '-o', first);
    await own.ok('add', writeTree({ 'ada/bin/x86_64/driver/4/driver': 'newer' }));
    await own.ok('image', file, '--genode', genode, '--closure', urn, '-o', second);
    expect(snapshot(second)).toEqual(snapshot(first));
  });

  test('takes its settings from --sculpt', async () => {
    const folder = await image('default-linux.sculpt', '--sculpt', 'depot=omit', '--sculpt', 'date=2031-02-28');
    expect(filesOfTar(join(folder, 'depot.tar'))).toEqual([]);
    expect(read(folder, 'build_info')).toBe('2031-02-28\n');
  });

  test('takes a target to compile from --module, or else from its archive with a warning', async () => {
    const [file, folder] = [ownFile('build: server/driver app/mine\nlanucher: x\n'), join(scratch(), 'image')];
    const mine = join(writeTree({ mine: 'just compiled' }), 'mine');
    const { stderr } = await depot.ok('image', file, '--genode', genode, '--module', mine, '-o', folder);
    expect(stderr).toContain(
      'my-linux.sculpt:1: server/driver is not compiled; the system has ada/bin/x86_64/driver/3/driver',
    );
    expect(stderr).toContain('my-linux.sculpt:2: this release of Sculpt ignores the key "lanucher"');
    expect([read(folder, 'driver'), read(folder, 'mine')]).toEqual(['the driver', 'just compiled']);
    expect(existsSync(join(folder, 'driver.hsd'))).toBe(false);
  });

  test('names what is to be compiled after the TARGET of each target.mk that suits the system', async () => {
    const sources = {
      'driver/nic/spec/linux/target.mk': 'TARGET   = driver # not "linux"\r\nREQUIRES = linux\r\n',
      'app/pair/one/target.mk': 'NAME := first\nTARGET := $(NAME)-$(BOARD)\n',
      'app/pair/spec/x86_64/target.mk': 'REQUIRES = x86_64\ninclude $(PRG_DIR)/../../target.inc\n',
      'app/pair/spec/arm/target.mk': 'TARGET = foreign\nREQUIRES += \\\n  arm\n',
      '../../base-nova/src/app/pair/nova/target.mk': 'TARGET = of_another_kernel\n',
      'app/pair/target.inc': 'TARGET ?= second\n',
    };
    const own = smallCheckout(
      Object.fromEntries(Object.entries(sources).map(([to, text]) => [`repos/os/src/${to}`, text])),
    );
    const [file, folder] = [ownFile('build: driver/nic/spec/linux app/pair\n'), join(scratch(), 'image')];
    const loose = writeTree({ 'first-linux': '1', second: '2' });
    const args = ['image', file, '--genode', own, '-o', folder, '--module', join(loose, 'first-linux')];
    expect(await depot.fails(...args)).toContain('--module second=FILE');
    await depot.ok(...args, '--module', join(loose, 'second'));
    expect(['driver', 'first-linux', 'second'].map((name) => read(folder, name))).toEqual(['the driver', '1', '2']);
  });

  test("takes the board from the file's name before the default one", async () => {
    const folder = join(scratch(), 'image');
    const env = { XDG_CONFIG_HOME: writeTree({ 'eris-depot/config.toml': 'board = "linux"\n' }) };
    const { status, stderr } = await depot.start(['image', 'default-pc.sculpt', '--genode', genode, '-o', folder], {
      env,
    }).done;
    expect(status, stderr).toBe(0);
    expect(read(folder, 'config')).toContain('64bit hw');
  });

  test('is only what the file deploys unless --genode is given', async () => {
    const file = ownFile('deploy: none\n', { 'deploy/none': 'deploy\n-\n' });
    const folder = join(scratch(), 'image');
    const args = ['image', file, '--board', 'linux', '-o', folder];
    const { status, stderr } = await depot.start(args, { env: { GENODE_DIR: genode } }).done;
    expect(status, stderr).toBe(0);
    expect(stderr).toContain('with --genode DIR the image is the whole of Sculpt');
    expect(existsSync(join(folder, 'model.tar'))).toBe(false);
  });

  describe('as an update', () => {
    const update = (...flags) => image('default-pc.sculpt', '--format', 'sculpt', ...flags);

    test("has the disk's boot folder, with the logging that the script asks for", async () => {
      const boot = join(await update('--kernel', 'nova'), 'ada/image/sculpt-pc-2030-01-05');
      const files = ['bender', 'grub/grub.cfg', 'hypervisor', 'image.elf'];
      expect(Object.keys(snapshot(boot)).sort()).toEqual(['grub', ...files].sort());
      const start = 512 * Number(/First sector: (\d+)/.exec(tool('sgdisk', '-i', '3', `${boot}.img`))[1]);
      for (const file of files)
        expect(tool('debugfs', '-R', `cat boot/${file}`, `${boot}.img?offset=${start}`)).toBe(
          readFileSync(join(boot, file), 'latin1'),
        );
      expect(read(boot, 'grub/grub.cfg')).toMatch(/hypervisor .* logmem\n/);
      expect(read(boot, 'grub/grub.cfg')).not.toContain('serial');
      const logging = await update('--sculpt', 'log=core');
      expect(read(logging, 'ada/image/sculpt-pc-2030-01-05/grub/grub.cfg')).toContain('bender serial');
    });

    test('goes through add and publish --classic, and a second one extends the index of images', async () => {
      const provider = await depotWith(smallDepot());
      const [folder, mirror, key] = [join(scratch(), 'update'), scratch(), await quickKey('eve')];
      for (const date of ['2030-02-01', '2030-03-01']) {
        const settings = ['--sculpt', 'provider=eve', '--sculpt', `date=${date}`];
        await provider.ok(
          'image',
          'default-pc.sculpt',
          '--genode',
          genode,
          '--format',
          'sculpt',
          ...settings,
          '-o',
          folder,
        );
        await provider.ok('add', folder);
        const names = [`eve/image/sculpt-pc-${date}`, 'eve/image/index', 'eve/index/30.01'];
        await provider.ok('publish', ...names, '--classic', '--key', key.secret, '--to', mirror);
      }
      const name = 'eve/image/sculpt-pc-2030-03-01';
      for (const ending of ['tar.xz', 'img.xz', 'zip'])
        expect(existsSync(join(mirror, `${name}.${ending}.sig`))).toBe(true);
      tool('sh', '-c', 'xz -dc "$0.img.xz" | cmp - "$1.img"', join(mirror, name), join(folder, name));
      expect(filesOfTar(join(mirror, `${name}.tar.xz`))).toEqual(
        ['bender', 'grub/grub.cfg', 'image.elf'].map((file) => `sculpt-pc-2030-03-01/${file}`),
      );
      expect(tool('xz', '-dc', join(mirror, 'eve/image/index.xz')).match(/<image [^>]*>/g)).toEqual(
        ['03', '02'].map((month) => `<image os="sculpt" board="pc" version="2030-${month}-01"/>`),
      );
      expect(tool('xz', '-dc', join(mirror, 'eve/index/30.01.xz'))).toContain('path: ada/pkg/editor/1');
    });

    test("does not replace a folder with the user's own files, and a failure keeps the earlier one", async () => {
      const folder = await update();
      const again = ['image', 'default-pc.sculpt', '--genode', genode, '--format', 'sculpt', '-o', folder];
      const before = snapshot(folder);
      await depot.fails(...again, '--link-address', 'nowhere');
      expect(snapshot(folder)).toEqual(before);
      writeFileSync(join(folder, 'ada/image/notes'), 'mine');
      expect(await depot.fails(...again)).toMatch(/would be lost +ada\/image\/notes/);
    });
  });

  test.each([
    ['\noption: spar', /my-linux\.sculpt:2: there is no option file "spar".*nearest +spare/s],
    ['option: ../../outside', /my-linux\.sculpt:1: "\.\.\/\.\.\/outside" cannot be the name/],
    ['option: [exit]', /my-linux\.sculpt:1: "\[exit\]" cannot be the name/],
    ['deploy desk', /my-linux\.sculpt:1: the line is not of the form/],
    ['deploy: desk desk', /made no system of .*my-linux\.sculpt.*it said +Error: deploy one thing only/s],
    ['deploy: torn', /deploy\/torn:\d: /],
    ['deploy: lost', /deploy\/lost:2: bob\/pkg\/lost\/1 is not in the store.*depot fetch .* bob\/pkg\/lost\/1/s],
    ['import: pkg/lost', /my-linux\.sculpt:1: no version of ada\/pkg\/lost/],
    ['import: api/base', /my-linux\.sculpt:1: Sculpt cannot take in ada\/api\/base/],
    ['build: app/lost', /my-linux\.sculpt:1: app\/lost is to be compiled.*--module lost=FILE/s],
  ])('refuses %j', async (text, expected) => {
    const more = {
      'deploy/torn': 'deploy\n+ child a\n',
      'deploy/lost': 'deploy\n+ child a | pkg: bob/pkg/lost/1\n-\n',
    };
    expect(await refusal(ownFile(text, more))).toMatch(expected);
  });

  test.each([
    [{ 'repos/gems/run/sculpt.run': 'puts old' }, /reads no \.sculpt files.*22\.02 or later/s],
    [{ 'repos/gems/run/sculpt.run': '# default.sculpt\nnew_procedure' }, /invalid command name "new_procedure"/],
    [{ 'repos/gems/run/sculpt.run': '# default.sculpt\nputs "No such board."; exit 0' }, /it said +No such board\./],
    [
      { 'repos/gems/recipes/pkg/sculpt/hash': '2030-03-03 0' },
      /ada\/pkg\/sculpt\/2030-03-03 is not in the store.*nearest/s,
    ],
  ])('refuses a checkout with %j', async (files, expected) => {
    expect(await refusal('default-linux.sculpt', '--genode', smallCheckout(files))).toMatch(expected);
  });

  test('refuses what the file or the board cannot give', async () => {
    expect(await refusal('absent-pc.sculpt')).toContain('there is no file absent-pc.sculpt');
    expect(await refusal('default-pc.sculpt', '--board', 'linux')).toContain('is for the board pc, not for linux');
    expect(await refusal('default-linux.sculpt', '--format', 'sculpt')).toContain('is for the board pc');
    expect(await refusal(join(writeTree({ 'a.sculpt': '' }), 'a.sculpt'))).toContain('NAME-BOARD.sculpt');
  });

  test.each([
    [['default-pc.sculpt', '--sculpt', 'date=2030-02-30'], 'date=YYYY-MM-DD'],
    [['default-pc.sculpt', '--sculpt', 'provider=../up'], 'provider=USER'],
    [['default-pc.sculpt', '--rom-store', 'eris-tar'], '--rom-store does not apply'],
    [['ada/pkg/editor', '--format', 'sculpt'], 'is for a .sculpt file'],
  ])('%j is a usage error', async (args, expected) => {
    const { status, stderr } = await depot.run('image', ...args, '--genode', genode, '-o', join(scratch(), 'x'));
    expect([status, stderr]).toEqual([2, expect.stringContaining(expected)]);
  });

  test('names tclsh if it is absent', async () => {
    const bare = newDepot({ store: depot.store, env: { PATH: scratch() } });
    expect(await bare.fails('image', 'default-pc.sculpt', '--genode', genode, '-o', join(scratch(), 'x'))).toContain(
      'apt-get install tcl',
    );
  });

  test('Ctrl-C ends the script and what it has started', async () => {
    const script = '# default.sculpt\nexec sh -c {echo $$ > genode/pid; exec sleep 600}';
    const slow = smallCheckout({ 'repos/gems/run/sculpt.run': script });
    const { child, done } = depot.start([
      'image',
      'default-linux.sculpt',
      '--genode',
      slow,
      '-o',
      join(scratch(), 'x'),
    ]);
    const pid = Number(await readWhenWritten(join(slow, 'pid')));
    child.kill('SIGINT');
    expect((await done).status).not.toBe(0);
    expect(hasEnded(pid)).toBe(true);
    expect(readdirSync(temporary)).toEqual([]);
  });
});
