// What GNU tar, bsdtar and Python's tarfile write, against the folder that they were given.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { beforeAll, describe, expect, it } from 'vitest';
import { scratch, snapshot, writeTree } from '../../../../test/support/folders.js';
import { noise } from '../../../../test/support/noise.js';
import { lacks } from '../../../../test/support/tools.js';
import { readTar } from '../../src/remote/format/classic/tar-reader.js';

/** In the form of `snapshot`. */
async function contentsOf(bytes, step = 70_001) {
  async function* chunks() {
    for (let at = 0; at < bytes.length; at += step) yield bytes.subarray(at, at + step);
  }
  const found = {};
  for await (const { name, type, target, mode, size, content } of readTar(chunks())) {
    if (size > 2 ** 24) break;
    const hash = createHash('sha256');
    for await (const chunk of content) hash.update(chunk);
    const file = `${mode & 0o100 ? 'executable' : 'file'} ${hash.digest('hex')}`;
    found[name.replace(/\/$/, '')] = { file, folder: 'folder', link: `link ${target}`, 'hard-link': found[target] }[
      type
    ];
  }
  return found;
}

describe.skipIf(lacks('tar', 'bsdtar', 'python3'))('a tar file', () => {
  const short = writeTree({
    '1/a': 'a',
    '1/empty': '',
    '1/folder': null,
    '1/run': { executable: 'x' },
    '1/ü \n=': 'ü',
    '1/link': { link: 'a' },
  });
  const long = scratch();
  const write = (folder, program, ...args) =>
    execFileSync(program, args, { cwd: folder, maxBuffer: 2 ** 26, env: { ...process.env, LC_ALL: 'C.UTF-8' } });
  const python = (format) => [
    'python3',
    '-c',
    `import sys, tarfile\nwith tarfile.open(fileobj=sys.stdout.buffer, mode="w|", format=tarfile.${format}_FORMAT, pax_headers={"comment": "x"}) as tar: tar.add("1")`,
  ];
  const gnu = (...options) => ['tar', '-cf', '-', ...options, '1'];
  const bsd = (format) => ['bsdtar', '-cf', '-', `--format=${format}`, '1'];

  beforeAll(() => {
    fs.linkSync(join(short, '1/a'), join(short, '1/same'));
    fs.cpSync(short, long, { recursive: true, verbatimSymlinks: true });
    writeTree({ [`1/${'deep/'.repeat(60)}file`]: 'deep', '1/far': { link: 'x'.repeat(300) } }, long);
    const holes = {
      hole: [],
      start: [0],
      end: [900_000],
      many: Array.from({ length: 60 }, (_, part) => part * 16_384 + 9000),
    };
    for (const [name, places] of Object.entries({ ...holes, ['n'.repeat(150)]: [500_000] })) {
      const descriptor = fs.openSync(join(long, '1', name), 'w');
      for (const place of places) fs.writeSync(descriptor, noise(100, `${place}`), 0, 100, place);
      if (name !== 'end') fs.ftruncateSync(descriptor, 1_000_003);
      fs.closeSync(descriptor);
    }
  });

  it.each([
    gnu('--format=v7'),
    gnu('--format=ustar'),
    gnu('--label=volume'),
    gnu('--blocking-factor=1'),
    bsd('v7'),
    bsd('ustar'),
    python('USTAR'),
  ])('with short names is read exactly from %s %s %s %s', async (...command) => {
    expect(await contentsOf(write(short, ...command), 100)).toEqual(snapshot(short));
  });

  it.each([
    gnu('--format=gnu'),
    gnu('--format=pax'),
    gnu('--format=gnu', '--sparse'),
    gnu('--format=oldgnu', '--sparse'),
    gnu('--format=pax', '--sparse-version=0.0'),
    gnu('--format=pax', '--sparse-version=0.1'),
    gnu('--format=pax', '--sparse-version=1.0'),
    gnu('--format=gnu', '--incremental'),
    bsd('paxr'),
    bsd('pax'),
    bsd('gnutar'),
    python('GNU'),
    python('PAX'),
  ])('with long names and holes is read exactly from %s %s %s %s %s', async (...command) => {
    const bytes = write(long, ...command);
    if (command.join().includes('--sparse')) expect(bytes.length).toBeLessThan(1_000_000);
    expect(await contentsOf(bytes)).toEqual(snapshot(long));
  });

  it('is refused if it ends early, has a name that is not UTF-8, or a sparse map that does not fit', async () => {
    const whole = write(short, ...gnu('--blocking-factor=1'));
    await expect(contentsOf(whole.subarray(0, -1024))).rejects.toThrow('ends too early');
    const latin = writeTree({ 1: null });
    fs.writeFileSync(Buffer.from(`${latin}/1/\xfc`, 'latin1'), '');
    await expect(contentsOf(write(latin, ...gnu()))).rejects.toThrow('not UTF-8');
    const sparse = write(long, 'tar', '-cf', '-', '--format=pax', '--sparse', '1/start').toString('latin1');
    const changed = (from, to) => contentsOf(Buffer.from(sparse.replace(from, to), 'latin1'));
    await expect(changed('realsize=1000003', 'realsize=0000003')).rejects.toThrow('does not fit');
    await expect(changed('sparse.major=1', 'sparse.major=2')).rejects.toThrow('unknown form');
  });

  it('with any byte changed is read or refused, and never breaks the reader', async () => {
    const bytes = write(long, 'tar', '-cf', '-', '--format=pax', '--sparse', '1/start', '1/a');
    const change = async (place, byte) => {
      const error = await contentsOf(Buffer.from(bytes).fill(byte, place, place + 1)).then(
        () => undefined,
        (thrown) => thrown,
      );
      expect(error?.code ?? error ?? 'bad-tarball').toBe('bad-tarball');
    };
    await fc.assert(fc.asyncProperty(fc.nat(2100), fc.constantFrom(0, 10, 32, 48, 57, 61, 128, 255), change), {
      seed: 1,
      numRuns: 150,
    });
  });
});
