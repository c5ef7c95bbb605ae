// image, run and export keep the files that have not changed since they last wrote them, and only those.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { addArchives } from '@eris-depot/core/operations/add';
import { exportDepot } from '@eris-depot/core/operations/export';
import { collectGarbage } from '@eris-depot/core/operations/gc';
import { writeImage } from '@eris-depot/core/operations/image';
import { runSystem } from '@eris-depot/core/operations/run';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { scratch, snapshot, writeTree } from '../support/folders.js';
import { baseHw, checkout, LINUX, pkg } from '../support/placeholders.js';
import { lacks } from '../support/tools.js';

const encoded = vi.hoisted(() => []);
vi.mock('@eris-depot/eris/node', async (original) => {
  const eris = await original();
  return { ...eris, encodeFolder: (folder, ...rest) => encoded.push(folder) && eris.encodeFolder(folder, ...rest) };
});

const store = join(scratch(), 'store');
const SCRIPT =
  'echo $(ls -i timer) $(cat data) $(ls | grep -c litter) end; touch litter; echo edited > data; sleep 9\n';
beforeAll(() => addArchives(store, writeTree({ ...LINUX, ...pkg('app', { data: 'first', script: SCRIPT }) })));

/** The edit that is hardest to see: the same inode, size and time of modification. */
function editQuietly(file) {
  fs.utimesSync(file, 1e9, 1e9);
  fs.writeFileSync(file, 'x'.repeat(fs.statSync(file).size));
  fs.utimesSync(file, 1e9, 1e9);
}

const EDITS = {
  'an edit': (file) => fs.writeFileSync(file, 'other'),
  'a quiet edit': editQuietly,
  'a removal': (file) => fs.rmSync(file),
  'another mode': (file) => fs.chmodSync(file, 0o755),
};

describe('export', () => {
  const exportTo = (to, options) => exportDepot(store, ['ada/pkg/app/1'], { to, ...options });

  it('reads an archive that it has written only when it has been touched, and then once', async () => {
    const to = scratch();
    await exportTo(to);
    const readBy = async () => {
      encoded.length = 0;
      expect((await exportTo(to)).written).toEqual([]);
      return [...encoded];
    };
    expect(await readBy()).toEqual([]);
    fs.utimesSync(join(to, 'ada/raw/app/1/data'), 1e9, 1e9);
    expect(await readBy()).toEqual([join(to, 'ada/raw/app/1')]);
    expect(await readBy()).toEqual([]);
  });

  it.each(Object.entries({ ...EDITS, 'a new file': (file) => fs.writeFileSync(`${file}2`, '') }))(
    'refuses %s, and undoes it with replace',
    async (_, edit) => {
      const to = scratch();
      await exportTo(to);
      const [before, file] = [snapshot(to), join(to, 'ada/raw/app/1/data')];
      fs.utimesSync(file, 1e9, 1e9);
      await exportTo(to);
      edit(file);
      await expect(exportTo(to)).rejects.toMatchObject({ code: 'name-conflict' });
      expect((await exportTo(to, { replace: true })).written).toEqual(['ada/raw/app/1']);
      expect(snapshot(to)).toEqual(before);
    },
  );

  it('does without a damaged record, and a collection drops those of folders that are gone', async () => {
    const [to, records] = [scratch(), join(store, 'written')];
    fs.rmSync(records, { recursive: true, force: true });
    await exportTo(to);
    for (const damage of ['{"files": [1]}', '{"files": {"ada/raw/app/1": null}}', 'null', '{"fi']) {
      fs.writeFileSync(join(records, fs.readdirSync(records)[0]), damage);
      expect((await exportTo(to)).unchanged).toHaveLength(2);
    }
    await collectGarbage(store);
    expect(fs.readdirSync(records)).toHaveLength(1);
    fs.rmSync(to, { recursive: true });
    await collectGarbage(store);
    expect(fs.readdirSync(records)).toEqual([]);
  });
});

/** By file: what stays the same only if the file is not written again. */
const identities = (folder) =>
  Object.fromEntries(fs.readdirSync(folder).map((name) => [name, identityOf(join(folder, name))]));
const identityOf = (file) => `${fs.statSync(file).ino} ${fs.statSync(file).mtimeMs}`;
const changed = (before, after) => Object.keys({ ...before, ...after }).filter((name) => before[name] !== after[name]);
const moduleWith = (name, text) => [join(writeTree({ [name]: text }), name)];

describe('image', () => {
  const imageAt = async (output, options) =>
    (await writeImage(store, 'ada/pkg/app/1', { board: 'linux', check: false, output, ...options })).path;
  const newPath = () => join(scratch(), 'image');

  it('writes only the ROMs that differ, and gives what a first build gives', async () => {
    const image = await imageAt(newPath(), { module: moduleWith('extra', 'goes') });
    const first = identities(image);
    const module = moduleWith('data', 'second');
    await imageAt(image, { module });
    const second = identities(image);
    expect(changed(first, second).sort()).toEqual(['.depot-image.json', 'data', 'extra']);
    expect(snapshot(image)).toEqual(snapshot(await imageAt(newPath(), { module })));
    await imageAt(image, { module });
    expect(identities(image)).toEqual(second);
  });

  it.each(Object.entries(EDITS))('undoes %s, also right after the build', async (_, edit) => {
    const image = await imageAt(newPath());
    const [before, files] = [snapshot(image), identities(image)];
    edit(join(image, 'data'));
    await imageAt(image);
    expect(snapshot(image)).toEqual(before);
    expect(changed(files, identities(image)).filter((name) => name !== 'data')).toEqual([]);
  });

  it('that fails changes nothing, and the next still keeps its files', async () => {
    const image = await imageAt(newPath());
    const [before, stop] = [identities(image), new AbortController()];
    const options = { module: moduleWith('data', 'second'), signal: stop.signal };
    const onProgress = ({ step }) => step === 'writing ROMs' && stop.abort();
    await expect(imageAt(image, { ...options, onProgress })).rejects.toThrow();
    expect(fs.readdirSync(join(image, '..'))).toEqual(['image']);
    await imageAt(image);
    expect(identities(image)).toEqual(before);
  });

  it('that is one file is kept until it is edited, or is to have another format', async () => {
    const image = await imageAt(newPath(), { format: 'eris-tar' });
    const [bytes, identity] = [fs.readFileSync(image), identityOf(image)];
    expect(identityOf(await imageAt(image, { format: 'eris-tar' }))).toBe(identity);
    editQuietly(image);
    expect(fs.readFileSync(await imageAt(image, { format: 'eris-tar' }))).toEqual(bytes);
    expect(fs.readFileSync(await imageAt(image, { format: 'depot-tar' }))).not.toEqual(bytes);
  });

  it.skipIf(lacks('x86_64-linux-gnu-ld'))("is linked again when the checkout's linker script changes", async () => {
    await addArchives(store, writeTree(baseHw('pc', 'x86_64')), { replace: true });
    const options = { board: 'pc', format: 'elf', genode: checkout(), crossPrefix: 'x86_64-linux-gnu-' };
    const image = await imageAt(newPath(), options);
    const identity = identityOf(image);
    expect(identityOf(await imageAt(image, options))).toBe(identity);
    fs.appendFileSync(join(options.genode, 'repos/base/src/ld/genode.ld'), '\n');
    expect(identityOf(await imageAt(image, options))).not.toBe(identity);
  });
});

describe('run', () => {
  const logOf = async (options) =>
    (await runSystem(store, 'ada/pkg/app/1', { board: 'linux', check: false, until: 'end', ...options })).log[0];
  const runs = join(store, `runs-${process.getuid()}`);

  it('keeps the unchanged ROMs, and nothing that the last system has written', async () => {
    const first = await logOf();
    expect(first).toMatch(/^\d+ timer first 0 end$/);
    const timer = identityOf(join(runs, 'linux-dir-0/image/timer'));
    expect(await logOf()).toBe(first);
    expect(await logOf({ module: moduleWith('data', 'second') })).toBe(first.replace('first', 'second'));
    expect(identityOf(join(runs, 'linux-dir-0/image/timer'))).toBe(timer);
  });

  it('beside another gets its own folder, and a collection removes both', async () => {
    const logs = await Promise.all(['one', 'two'].map((text) => logOf({ module: moduleWith('data', text) })));
    expect(logs.map((line) => line.split(' ')[2])).toEqual(['one', 'two']);
    await collectGarbage(store);
    expect(fs.readdirSync(runs).filter((name) => !name.endsWith('.lock'))).toEqual([]);
  });
});
