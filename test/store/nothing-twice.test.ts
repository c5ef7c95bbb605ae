// image, run and export keep the files that have not changed since they last wrote them, and only those.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { addArchives } from '@eris-depot/core/operations/add';
import { exportDepot } from '@eris-depot/core/operations/export';
import { collectGarbage } from '@eris-depot/core/operations/gc';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { scratch, snapshot, writeTree } from '../support/folders.js';
import { LINUX, pkg } from '../support/stand-ins.js';

const encoded = vi.hoisted(() => []);
vi.mock('@eris-depot/eris/node', async (original) => {
  const eris = await original();
  return { ...eris, encodeFolder: (folder, ...rest) => encoded.push(folder) && eris.encodeFolder(folder, ...rest) };
});

const store = join(scratch(), 'store');
const SCRIPT = 'echo "inode $(ls -i data) $(cat data) $(ls | grep -c litter)"\n';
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
