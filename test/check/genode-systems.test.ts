// Genode's own systems: those of Sculpt OS, and those of the run scripts.
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { checked } from '../support/check-library.js';
import { newDepot } from '../support/depot.js';
import { scratch } from '../support/folders.js';
import { noReference, outsideFolder, reference, unpackReference } from '../support/reference.js';
import { lacks } from '../support/tools.js';

const checkout = outsideFolder('GENODE_DIR');

async function depotOf(release) {
  const depot = newDepot();
  await depot.ok('add', unpackReference('genode', release, 'depot.tar.gz'));
  return depot;
}

const errorsIn = ({ problems }, excused) =>
  problems.filter((problem) => problem.severity === 'error' && !excused(problem)).map(({ message }) => message);

describe.skipIf(noReference)("Genode's systems", () => {
  test.each(['25.08', '26.04'])(
    'every .sculpt file of %s passes, but for ROMs that the stand-ins lack',
    async (release) => {
      const depot = await depotOf(release);
      const folder = join(unpackReference('genode', release, 'sculpt.tar.gz'), 'sculpt');
      const files = readdirSync(folder).filter((name) => name.endsWith('.sculpt'));
      expect(files).toHaveLength(5);
      for (const file of files) {
        for (const options of [{ arch: 'x86_64' }, { board: /-(\w+)\./.exec(file)[1] }]) {
          const result = await checked(depot, join(folder, file), options);
          expect(
            errorsIn(result, ({ message }) => message.endsWith('none of its archives has')),
            file,
          ).toEqual([]);
          expect(
            result.warnings.filter((code) => !['not-checked', 'shadowed-rom'].includes(code)),
            file,
          ).toEqual([]);
        }
      }
    },
  );

  test.skipIf(!checkout || lacks('tclsh'))(
    'no system of a run script has an error but for what the script builds',
    async () => {
      const depot = await depotOf('26.04');
      const folder = scratch();
      execFileSync('tclsh', [reference('bin', 'run-script-configs'), checkout, folder]);
      const files = readdirSync(folder).filter((name) => name.endsWith('.config'));
      expect(files.length).toBeGreaterThan(150);
      for (const file of files) {
        const imports = readFileSync(join(folder, file.replace(/config$/, 'imports')), 'utf8').match(/\S+/g) ?? [];
        const result = await checked(depot, join(folder, file), { import: imports, board: 'pc', kernel: 'hw' });
        expect(
          errorsIn(result, ({ code }) => code.startsWith('missing-')),
          file,
        ).toEqual([]);
      }
    },
  );
});
