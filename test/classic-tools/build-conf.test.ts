// The line that "depot tools" prints for etc/build.conf, as make and the shell read it.
import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { newDepot } from '../support/depot.js';
import { scratch, writeTree } from '../support/folders.js';
import { lacks } from '../support/tools.js';

const depot = newDepot({ env: { GENODE_DIR: '' } });

test.skipIf(lacks('make')).each(['plain', 'my  tools', '$HOME$(x)', "ada's", 'a#b', 'a\\#b\\', '"a";*`b`%'])(
  'the run tool gets the include file in the folder %s',
  async (name) => {
    const folder = join(scratch(), name);
    const [line] = /RUN_OPT.*/.exec((await depot.ok('tools', '--to', folder)).stderr);
    for (const before of ['', 'RUN_OPT :=']) {
      const cwd = writeTree({ Makefile: `${before}\n${line}\nrun:\n\t@printf '%s\\n' $(RUN_OPT)\n` });
      expect(execFileSync('make', ['-s'], { cwd, encoding: 'utf8' })).toBe(`--include\n${folder}/depot.inc\n`);
    }
  },
);

test('a folder that no line can name is refused, and nothing is written', async () => {
  const parent = scratch();
  const { status, stderr } = await depot.run('tools', '--to', join(parent, 'a\nb'));
  expect([status, stderr, readdirSync(parent)]).toEqual([2, expect.stringContaining('line break'), []]);
});
