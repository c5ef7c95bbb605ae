// Random edits on two branches, merged by git itself.
import { spawnSync } from 'node:child_process';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { writeTree } from '../../../../test/support/folders.js';
import { writeClosure } from '../../src/archive/closure.js';
import { formatLock } from '../../src/project/lock-file.js';
import { findLock } from '../../src/project/lock-merge.js';
import { lockedFor } from '../../src/project/locked-names.js';

const NAMES = [...'abcdef'];
const empty = await writeClosure([]);
const urns = await Promise.all(
  NAMES.flatMap((name) =>
    [0, 1, 2, 3].map((version) => writeClosure([{ path: `a/index/${name}${version}`, urn: empty }])),
  ),
);

/** `versions` has one for each name, and 0 for a package that is absent. */
const archivesOf = (versions) =>
  ['bin/x86_64', 'pkg'].flatMap((type) =>
    NAMES.flatMap((name, at) =>
      versions[at] ? { path: `ada/${type}/${name}/${versions[at]}`, urn: urns[4 * at + versions[at]] } : [],
    ),
  );

async function textOf(versions, format) {
  const archives = archivesOf(versions);
  if (format === 1)
    return `closure ${await writeClosure(archives)}\n\n${archives.map(({ path, urn }) => `${path} ${urn}\n`).join('')}`;
  const none = new Map();
  return formatLock({
    archives: new Map(archives.map((each) => [each.path, each])),
    sources: none,
    about: none,
    ports: none,
  });
}

const version = fc.integer({ min: 0, max: 3 });
const change = fc.option(version, { nil: undefined, freq: 2 });
const history = fc.array(fc.tuple(version, change, change), { minLength: NAMES.length, maxLength: NAMES.length });

it.each([
  [2, []],
  [2, ['--diff3']],
  [1, []],
  [1, ['--diff3']],
])('what one branch alone did to a package is kept, from format %i with %j', async (format, style) => {
  const folder = writeTree({});
  const check = async (rows) => {
    const [base, ours, theirs] = [0, 1, 2].map((side) => rows.map((row) => row[side] ?? row[0]));
    writeTree(
      { base: await textOf(base, format), ours: await textOf(ours, 2), theirs: await textOf(theirs, 2) },
      folder,
    );
    const merged = spawnSync('git', ['merge-file', '-p', ...style, 'ours', 'base', 'theirs'], { cwd: folder });
    const { lock } = await findLock(merged.stdout.toString(), 'depot.lock');
    for (const [at, name] of NAMES.entries()) {
      const moved = [ours[at], theirs[at]].filter((own) => own !== base[at]);
      // depot.toml decides on a removal. In a conflict without a base, a step back looks like the other's update.
      const isUnseen = merged.status !== 0 && style.length === 0 && moved.some((own) => own < base[at]);
      if (moved.includes(0) || isUnseen) continue;
      const expected = moved.length > 0 ? Math.max(...moved) : base[at];
      expect(lockedFor(lock, `ada/pkg/${name}`), `${name}\n${merged.stdout}`).toBe(
        expected ? `ada/pkg/${name}/${expected}` : undefined,
      );
      if (expected) expect(lock.archives.has(`ada/bin/x86_64/${name}/${expected}`)).toBe(true);
    }
  };
  await fc.assert(fc.asyncProperty(history, check), { numRuns: 40 });
});
