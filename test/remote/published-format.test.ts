// A second client, written from docs/reference/published-depot.md with none of the product's code. If it breaks, so do others'.

import { execFileSync } from 'node:child_process';
import { createDecipheriv, createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { brotliDecompressSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { depotWith } from '../support/depot.js';
import { PROJECT, scratch } from '../support/folders.js';
import { quickKey } from '../support/mirror.js';
import { noise } from '../support/noise.js';
import { lacks } from '../support/tools.js';

const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');
const derive = (format, purpose, lines) =>
  sha256(`eris-depot ${format} ${purpose}\n${lines.map((line) => `${line}\n`).join('')}`);
const idOf = (urn) => derive(1, 'base', [`index ${urn}`]).slice(0, 16);
const unxz = (input) => execFileSync('xz', ['-d'], { input, maxBuffer: 2 ** 25 });
const fieldIn = (folder, name) => new RegExp(`^${name} (\\w+)`, 'm').exec(readFileSync(join(folder, 'ada/catalog')))[1];

function decrypted(file, key) {
  const cipher = createDecipheriv('chacha20-poly1305', Buffer.from(key, 'hex'), file.subarray(0, 12));
  cipher.setAuthTag(file.subarray(-16));
  return Buffer.concat([cipher.update(file.subarray(12, -16)), cipher.final()]);
}

function open(folder, id, key, ending = '') {
  const name = `bundles/${id.slice(0, 2)}/${id.slice(2, 32)}${ending}`;
  const file = readFileSync(join(folder, name));
  expect(file.subarray(-8).toString('hex')).toBe(
    sha256(Buffer.concat([Buffer.from(`${name}\n`), file.subarray(0, -8)])).slice(0, 16),
  );
  const packed = decrypted(file.subarray(0, -8), key);
  return [brotliDecompressSync, unxz][packed[0]](packed.subarray(1));
}

function rowsBelow(folder, hash) {
  const text = brotliDecompressSync(readFileSync(join(folder, 'catalogs/ada', hash[0], hash.slice(1))));
  expect(sha256(text)).toBe(hash);
  const { rows, children } = JSON.parse(text);
  return rows ?? children.flatMap((child) => rowsBelow(folder, child.hash));
}

function reading(bytes) {
  let at = 0;
  const number = () => (bytes[at++] < 128 ? bytes[at - 1] : bytes[at - 1] - 128 + 128 * number());
  const take = (length = number()) => {
    at += length;
    return bytes.subarray(at - length, at);
  };
  return { number, take, rest: () => bytes.subarray(at), more: () => at < bytes.length };
}

function patched(base, patch) {
  const fields = reading(patch);
  const result = Buffer.alloc(fields.number());
  const [steps, gaps, changes, literals] = [1, 2, 3, 4].map(() => reading(fields.take()));
  const row = [];
  for (let at = 0, position = 0; steps.more(); ) {
    const [seek, copy, add] = [steps.number(), steps.number(), steps.number()];
    position += seek % 2 ? -(seek + 1) / 2 : seek / 2;
    for (let i = 0; i < copy; i++, row.push(at++)) result[at] = base[position++];
    at += literals.take(add).copy(result, at);
  }
  for (let at = 0; gaps.more(); at++) {
    at += gaps.number();
    result[row[at]] += changes.take(1)[0];
  }
  return result;
}

function patchedPiece(base, patch) {
  const fields = reading(patch);
  const [copies, ranges] = [reading(fields.take()), reading(fields.take())];
  const span = (from) => base.subarray(from.number()).subarray(0, from.number());
  const window = [];
  while (ranges.more()) window.push(span(ranges));
  const changed = reading(patched(Buffer.concat(window), fields.rest()));
  const result = [];
  while (copies.more()) result.push(changed.take(copies.number()), span(copies));
  return Buffer.concat([...result, changed.rest()]);
}

function entriesOf(flat) {
  const fields = reading(flat);
  const listing = Array.from({ length: fields.number() }, () => {
    const [path, kind] = [String(fields.take()), fields.number()];
    return [path, kind, kind < 2 ? fields.number() : kind === 2 ? String(fields.take()) : ''];
  });
  return listing.map(([path, kind, value]) => [path, kind, kind < 2 ? sha256(fields.take(value)) : value]);
}

describe.skipIf(lacks('xz'))('a client that follows the specification', () => {
  it('reads format 2', async () => {
    const [old, same] = [noise(5000, 'old'), Buffer.alloc(9 * 2 ** 20, 'same')];
    const next = Buffer.concat([old.subarray(3000), Buffer.from('new'), old.subarray(0, 3000).with(1500, 0)]);
    const [key, folder] = [await quickKey('ada'), scratch()];
    const depot = await depotWith({
      'ada/raw/a/9/same': same,
      'ada/raw/a/9/z': old,
      'ada/raw/a/10/same': same,
      'ada/raw/a/10/z': { executable: next },
      'ada/raw/a/10/d/file': 'text',
      'ada/raw/a/10/d/link': { link: 'file' },
      'ada/raw/a/10/empty': null,
      'ada/raw/b/1/file': 'b',
      'ada/raw/c/1/file': 'c',
      'ada/pkg/p/1/README': '\n  A package\n',
      'ada/pkg/p/1/archives': 'ada/raw/b/1\nada/raw/c/1\n',
    });
    const publish = (...paths) => depot.json('publish', ...paths, '--to', folder, '--key', key.secret, '--compact');
    await publish('ada/raw/a/9', 'ada/pkg/p/1');
    const { urn } = await publish('ada/raw/a/10');
    const [names, entries] = ['names', 'entries'].map((tree) => rowsBelow(folder, fieldIn(folder, tree)));
    expect(names.map(({ path }) => path.slice(4))).toEqual(['pkg/p/1', 'raw/a/9', 'raw/a/10', 'raw/b/1', 'raw/c/1']);
    expect(entries.map(({ path }) => path.slice(4))).toEqual(['pkg/p/1', 'raw/b/1', 'raw/c/1', 'raw/a/10', 'raw/a/9']);
    const [pkg, b, c, entry, base] = entries;
    expect([pkg.summary, rowsBelow(folder, pkg.closure)]).toEqual(['A package', [b, c]]);
    const manifest = open(folder, derive(2, 'manifest name', [urn]), derive(2, 'manifest key', [urn]), '.manifest');
    expect(JSON.parse(manifest).archives).toMatchObject([{ path: 'ada/raw/a/10', bundles: entry.bundles }]);

    const file = (named, keyed, piece) =>
      open(folder, derive(2, 'bundle name', [named, piece]), derive(2, 'bundle key', [keyed]));
    const whole = ({ urn, pieces }) =>
      Buffer.concat(pieces.map((_, piece) => file(`index ${urn}`, `index ${urn}`, piece)));
    expect(entry.bundles[1]).toMatchObject({ base: idOf(base.urn), from: '9' });
    const pieces = [0, 1].map((piece) =>
      patchedPiece(whole(base), file(`index ${entry.urn} ${idOf(base.urn)}`, `index ${entry.urn} ${base.urn}`, piece)),
    );
    expect(pieces.map((piece) => sha256(piece).slice(0, 16))).toEqual(entry.pieces);
    expect(Buffer.concat(pieces).equals(whole(entry))).toBe(true);
    expect(entriesOf(Buffer.concat(pieces))).toEqual([
      ['d/file', 0, sha256('text')],
      ['d/link', 2, 'file'],
      ['empty', 3, ''],
      ['same', 0, sha256(same)],
      ['z', 1, sha256(next)],
    ]);
    const { group, position, members } = c.bundles[1];
    const shared = reading(file(group, group, 0));
    expect(entriesOf(Array.from({ length: members }, () => shared.take())[position])).toEqual([
      ['file', 0, sha256('c')],
    ]);
  });

  it('reads format 1', () => {
    const folder = join(PROJECT, 'fixtures/releases/dfc6439/published');
    const file = (kind, named, keyed) =>
      unxz(
        decrypted(
          readFileSync(join(folder, 'bundles', derive(1, `${kind} name`, [named]))),
          derive(1, `${kind} key`, [keyed]),
        ),
      );
    const hash = fieldIn(folder, 'manifest');
    const text = file('manifest', hash, hash);
    expect(sha256(text)).toBe(hash);
    const [base, next] = [1, 2].map(
      (version) => JSON.parse(text).archives.find(({ path }) => path === `ada/raw/notes/${version}`).urn,
    );
    const member = (named, keyed = named) => reading(file('bundle', `index ${named}`, `index ${keyed}`)).take();
    expect(patched(member(base), member(`${next} ${idOf(base)}`, `${next} ${base}`))).toEqual(member(next));
  });
});
