// Test results as the JUnit XML that CI servers read.
import type { TestResult } from './autopilot.js';

/** XML cannot hold most control characters, not even as references. */
function escaped(text: string): string {
  return text
    .replace(/[^\t\n\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu, '\ufffd')
    .replace(/[&<>"]/g, (special) => ({ '&': '&amp;', '<': '&lt;', '>': '&gt;' })[special] ?? '&quot;');
}

const isFailure = (result: TestResult['result']): boolean => result === 'failed' || result === 'invalid';

function testCase({ pkg, result, reason, seconds, log }: TestResult, suite: string): string[] {
  return [
    `    <testcase name="${escaped(pkg)}" classname="${escaped(suite)}" time="${seconds.toFixed(3)}">`,
    ...(result === 'skipped' ? [`      <skipped message="${escaped(reason)}"/>`] : []),
    ...(isFailure(result) ? [`      <failure type="${result}" message="${escaped(reason)}"/>`] : []),
    ...(log.length === 0 ? [] : [`      <system-out>${escaped(log.join('\n'))}</system-out>`]),
    '    </testcase>',
  ];
}

export function formatJunit(results: readonly TestResult[], suite: string): string {
  const failures = results.filter(({ result }) => isFailure(result)).length;
  const skipped = results.filter(({ result }) => result === 'skipped').length;
  const time = results.reduce((sum, { seconds }) => sum + seconds, 0).toFixed(3);
  const totals = `tests="${results.length}" failures="${failures}" errors="0" skipped="${skipped}" time="${time}"`;
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites ${totals}>`,
    `  <testsuite name="${escaped(suite)}" ${totals}>`,
    ...results.flatMap((result) => testCase(result, suite)),
    '  </testsuite>',
    '</testsuites>',
    '',
  ].join('\n');
}
