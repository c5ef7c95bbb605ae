// A message never repeats megabytes of its input, whichever reader quotes it.
import { expect, test } from 'vitest';
import { depotWith, newDepot } from '../support/depot.js';
import { writeTree } from '../support/folders.js';

const HUGE = 'x'.repeat(2_000_000);

function expectBrief({ stdout, stderr }) {
  expect(stderr).toMatch(/x{100}/);
  expect(stdout.length + stderr.length).toBeLessThan(8000);
}

test.each([
  ['depot.toml', `packages = ["${HUGE}"]\n`, ['install']],
  [
    'system.json',
    `{ "config": "<config/>", "rom": { "app": { "RomPath": "${HUGE}" } } }`,
    ['resolve', 'system.json', '--arch', 'x86_64'],
  ],
  ['my.sculpt', `deploy: ${HUGE}\n`, ['resolve', 'my.sculpt', '--arch', 'x86_64']],
])('an error about %s is brief, also as JSON', async (name, text, args) => {
  expectBrief(await newDepot({ cwd: writeTree({ [name]: text }) }).run(...args, '--json'));
});

test('the warnings and problems of a check are brief, and keep the words after the quotation', async () => {
  const depot = await depotWith({
    'ada/pkg/app/1/archives': '',
    'ada/pkg/app/1/runtime': `<runtime ram="1M" caps="90" binary="app" ${HUGE}="1"><content/></runtime>`,
  });
  const check = (...more) => depot.run('check', 'ada/pkg/app/1', '--arch', 'x86_64', ...more);
  expectBrief(await check());
  const { stdout } = await check('--json');
  expect(stdout.length).toBeLessThan(8000);
  expect(stdout).toMatch(/knows no attribute \\"x+\[… \d+ more characters …\]x+\\" in \\"runtime/);
});
