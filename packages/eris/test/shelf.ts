// A source that says where in local files its blocks lie.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { scratch } from '../../../test/support/folders.js';
import * as eris from '../src/node/index.js';
import { hex } from './support.js';

/** Keeps blocks in files, `perFile` in each after a header, and counts those that are asked for in the usual way. */
export function newShelf(perFile = Infinity) {
  const folder = scratch();
  const places = new Map();
  const memory = new eris.MemoryBlockStore();
  const put = async (batch) => {
    const { blockSize } = batch;
    for (let index = 0; index * blockSize < batch.data.length; index++) {
      const name = hex(batch.references.subarray(index * 32, index * 32 + 32));
      if (places.has(name)) continue;
      const path = join(folder, `${Math.floor(places.size / perFile)}`);
      if (!fs.existsSync(path)) fs.writeFileSync(path, 'header');
      places.set(name, { path, position: fs.statSync(path).size, length: blockSize });
      fs.appendFileSync(path, batch.data.subarray(index * blockSize, (index + 1) * blockSize));
    }
    await memory.put(batch);
  };
  const source = {
    asked: 0,
    get(references) {
      source.asked += references.length;
      return memory.get(references);
    },
    async extents(references) {
      const extents = [];
      for (const place of references.map((reference) => places.get(hex(reference)))) {
        const last = extents.at(-1);
        if (last?.path === place.path && last.position + last.length === place.position) last.length += place.length;
        else extents.push({ ...place });
      }
      return extents;
    },
  };
  return { put, source, places, firstFile: join(folder, '0') };
}
