// `npm run test:real`: the files with tests that need a Genode checkout, Goa or real binaries. Nothing may be skipped.
import { readdirSync, readFileSync } from 'node:fs';
import { defineConfig } from 'vitest/config';
import usual from '../../vitest.config.js';

const include = readdirSync('test', { recursive: true })
  .map((name) => `test/${name}`)
  .filter((file) => file.endsWith('.test.ts') && /\boutsideFolder\(|\bnotBuilt\(/.test(readFileSync(file, 'utf8')));

const refuseSkips = {
  onTestRunEnd(files) {
    const skipped = files.filter((file) => file.ok()).flatMap((file) => [...file.children.allTests('skipped')]);
    if (skipped.length === 0) return;
    console.error(['These tests did not run:', ...skipped.map(({ fullName }) => `  ${fullName}`)].join('\n'));
    process.exitCode = 1;
  },
};

export default defineConfig({
  test: {
    ...usual.test,
    include,
    env: { DEPOT_TEST_REAL: '1' },
    globalSetup: 'test/real/requirements.js',
    reporters: ['default', refuseSkips],
  },
});
