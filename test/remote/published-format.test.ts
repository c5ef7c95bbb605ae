// A second client, written from docs/published-depot.md with none of the product's code. If it breaks, so do others'.

import { execFileSync } from 'node:child_process';
import { createDecipheriv, createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { depotWith } from '../support/depot.js';
import { scratch } from '../support/folders.js';
import { quickKey } from '../support/mirror.js';
import { noise } from '../support/noise.js';
import { lacks } from '../support/tools.js';

const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');
const derive = (purpose, lines) => sha256(`eris-depot 1 ${purpose}\n${lines.map((line) => `${line}\n`).join('')}`);

function open(folder, name, key) {
  const file = readFileSync(join(folder, 'bundles', name));
  const cipher = createDecipheriv('chacha20-poly1305', Buffer.from(key, 'hex'), file.subarray(0, 12));
  cipher.setAuthTag(file.subarray(-16));
  return execFileSync('xz', ['-d'], { input: Buffer.concat([cipher.update(file.subarray(12, -16)), cipher.final()]) });
}

function reading(bytes) {
  let at = 0;
  const number = () => (bytes[at++] < 128 ? bytes[at - 1] : bytes[at - 1] - 128 + 128 * number());
  const take = (length = number()) => {
    at += length;
    return bytes.subarray(at - length, at);
  };
  return { number, take, more: () => at < bytes.length };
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

function entriesOf(flat) {
  const fields = reading(flat);
  const listing = Array.from({ length: fields.number() }, () => {
    const [path, kind] = [String(fields.take()), fields.number()];
    return [path, kind, kind < 2 ? fields.number() : kind === 2 ? String(fields.take()) : ''];
  });
  return listing.map(([path, kind, value]) => [path, kind, kind < 2 ? sha256(fields.take(value)) : value]);
}

describe.skipIf(lacks('xz'))('the published format', () => {
  it('can be read as it is specified', async () => {
    const old = noise(5000, 'old');
    const next = Buffer.concat([old.subarray(3000), Buffer.from('new'), old.subarray(0, 3000).with(1500, 0)]);
    const [key, folder] = [await quickKey('ada'), scratch()];
    const depot = await depotWith({
      'ada/raw/a/1/z': old,
      'ada/raw/a/2/z': { executable: next },
      'ada/raw/a/2/d/file': 'text',
      'ada/raw/a/2/d/link': { link: 'file' },
      'ada/raw/a/2/empty': null,
    });
    const publish = async (path) => {
      const { urn } = await depot.json('publish', path, '--to', folder, '--key', key.secret);
      return { urn, hash: /^manifest (\w+)/m.exec(readFileSync(join(folder, 'ada/catalog'), 'utf8'))[1] };
    };
    const [first, second] = [await publish('ada/raw/a/1'), await publish('ada/raw/a/2')];
    const textOf = (secret, ending) =>
      open(folder, derive('manifest name', [secret]) + ending, derive('manifest key', [secret]));
    const text = patched(textOf(first.hash, ''), textOf(first.hash, '.next'));
    expect(sha256(text)).toBe(second.hash);
    expect(JSON.parse(textOf(second.urn, '.manifest')).archives).toMatchObject([{ path: 'ada/raw/a/2', size: 5007 }]);

    const { archives, bundles } = JSON.parse(text);
    const [base, line] = archives.map(({ urn }) => `index ${urn}`);
    const mark = derive('base', [base]).slice(0, 16);
    expect(bundles).toContainEqual({ archives: [1], bases: [mark], bytes: expect.any(Number) });
    const memberOf = (named, keyed) =>
      reading(open(folder, derive('bundle name', [named]), derive('bundle key', [keyed]))).take();
    const flat = patched(memberOf(base, base), memberOf(`${line} ${mark}`, `${line} ${archives[0].urn}`));
    expect(flat).toEqual(memberOf(line, line));
    expect(entriesOf(flat)).toEqual([
      ['d/file', 0, sha256('text')],
      ['d/link', 2, 'file'],
      ['empty', 3, ''],
      ['z', 1, sha256(next)],
    ]);
  });
});
