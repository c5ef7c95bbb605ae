import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { noReference, unpackReference } from '../../../../test/support/reference.js';
import { parseConfig, syntaxOf } from '../../src/config/syntax.js';
import { criteriaOf } from '../../src/image/run/criteria.js';
import { Judge } from '../../src/image/run/judge.js';

const criteria = (text, seconds) => criteriaOf({ node: parseConfig(text, 'runtime'), syntax: syntaxOf(text) }, seconds);
const hid = (...lines) => `runtime\n+ fail | after_seconds: 9\n${lines.join('\n')}\n-\n`;
const xml = (body) => `<runtime><fail after_seconds="9"/>${body}</runtime>`;
const events = (body) => `<runtime><events><timeout meaning="failed" sec="9"/>${body}</events></runtime>`;
const own = (text) => `[init -> t] ${text}`;
const exit = (value) => `[init] child "t" exited with exit value ${value}`;

function verdict(runtime, log) {
  const judge = new Judge(criteria(runtime), 't');
  for (const line of log) {
    const decided = judge.read(line);
    if (decided) return decided.passed ? 'passed' : 'failed';
  }
  return judge.timedOut().passed ? 'passed in the end' : 'timeout';
}

test.each([
  ['a line matches at its start', hid('+ succeed | : ok'), [own('okay')], 'passed'],
  ['and not further on', hid('+ succeed | : ok'), [own('not ok')], 'timeout'],
  ['unless a star leads', hid('+ succeed | : *ok'), [own('not ok')], 'passed'],
  [
    'other lines may lie between',
    hid('+ succeed', '  : a', '  :', '  : b*d'),
    [own('a'), own('x'), own('bcd')],
    'passed',
  ],
  ['order counts', hid('+ succeed', '  : a', '  : b'), [own('b'), own('a')], 'timeout'],
  ['a line is used once', hid('+ succeed', '  : a', '  : a'), [own('a')], 'timeout'],
  ['labels start below the test', hid('+ succeed | : [a -> b] ok'), ['[init -> t -> a -> b] ok'], 'passed'],
  [
    'others do not count',
    hid('+ succeed | : *ok'),
    ['ok', '[init] ok', '[init -> timer] ok', '[init -> t2] ok'],
    'timeout',
  ],
  ['the first event decides', hid('+ succeed | : ok', '+ fail | : *Error'), [own('Error'), own('ok')], 'failed'],
  ['a failure wins a tie', hid('+ succeed | : ok', '+ fail | : *Error'), [own('ok Error')], 'failed'],
  ['an expected exit', hid('+ succeed | exit: 0'), [own('x'), exit(0)], 'passed'],
  ['another exit', hid('+ succeed | exit: 0'), [exit(-1)], 'failed'],
  ['the exit of another', hid('+ succeed | exit: 0'), [own('child "t" exited with exit value 0')], 'timeout'],
  ['an exit with its pattern', hid('+ succeed | exit: 0', '  : ok'), [own('ok'), exit(0)], 'passed'],
  ['an exit without its pattern', hid('+ succeed | exit: 0', '  : ok'), [exit(0)], 'failed'],
  ['a pattern without its exit', hid('+ succeed | exit: 0', '  : ok'), [own('ok')], 'timeout'],
  ['success by time', 'runtime\n+ succeed | after_seconds: 1\n-\n', [own('x')], 'passed in the end'],
  [
    "today's rules in XML",
    xml('<succeed>\n\t\ta\n\t\t[b] c\n\t</succeed>'),
    [own('a'), '[init -> t -> b] c'],
    'passed',
  ],
  [
    'earlier rules in XML',
    xml('<succeed>\n\t[init -> b] 1\n\t[init] 2\n</succeed>'),
    ['[init -> t -> b] 1', own('2')],
    'passed',
  ],
  [
    'a prefix',
    xml('<succeed log_prefix="[init -> a]">1*2</succeed>'),
    ['[init -> t -> a] 1', '[init -> t -> b] 2'],
    'timeout',
  ],
  ['events match anywhere', events('<log meaning="succeeded">ok</log>'), [own('is\t o\tk')], 'passed'],
  [
    'with no lines between',
    events('<log meaning="succeeded">[init] a\n[init] b</log>'),
    [own('a'), own('x'), own('b')],
    'timeout',
  ],
  ['escapes', events('<log meaning="succeeded">&lt;a&#42;</log>'), [own('<ab'), own('<a*')], 'passed'],
  ['an escaped star is no wildcard', events('<log meaning="succeeded">a&#42;</log>'), [own('ab')], 'timeout'],
  [
    'a failing event',
    events('<log meaning="succeeded">ok</log><log meaning="failed">no</log>'),
    [own('a no')],
    'failed',
  ],
])('%s', (_, runtime, log, expected) => {
  expect(verdict(runtime, log)).toBe(expected);
});

test('a runtime that cannot be judged is refused with its line', () => {
  expect(() => criteria(hid())).toThrow('does not say when the test succeeds');
  expect(() => criteria(events('<log meaning="ok">x</log>'))).toThrow('not a meaning');
  expect(() => criteria(hid('+ succeed | after_seconds: soon'))).toThrow(
    expect.objectContaining({ place: { file: 'runtime', line: 3 } }),
  );
  const endless = 'runtime\n+ succeed | : ok\n-\n';
  expect(() => criteria(endless)).toThrow('no timeout');
  expect(criteria(endless, 5).timeout).toEqual({ seconds: 5, passes: false });
});

describe.skipIf(noReference)("Genode's test pkgs", () => {
  test.each(['18.11', '25.08', '26.04'])('of %s all have criteria that can be read', (release) => {
    const depot = unpackReference('genode', release, 'depot.tar.gz');
    const runtimes = readdirSync(depot, { recursive: true })
      .filter((path) => /\/pkg\/test-[^/]+\/[^/]+\/runtime$/.test(path))
      .map((path) => readFileSync(join(depot, path), 'utf8'))
      .filter((text) => /<events|<succeed|^\+ succeed/m.test(text));
    expect(runtimes.length).toBeGreaterThan(60);
    for (const text of runtimes) expect(verdict(text, [own('')]), text).toMatch(/timeout|in the end/);
  });
});

test.each([
  ['[init -&gt; a]', '[init -> t -> a] ok', '[init -> t -> b] ok'],
  ['[init] &lt;&amp;&quot;&apos;&#42;&gt;', own('<&"\'*> ok'), own('<&"\'x> ok')],
  ['[init] &amp;lt;', own('&lt; ok'), own('< ok')],
])('log_prefix "%s" has the escapes of a pattern', (prefix, meant, other) => {
  const runtime = xml(`<succeed log_prefix="${prefix}">ok</succeed>`);
  expect([verdict(runtime, [meant]), verdict(runtime, [other])]).toEqual(['passed', 'timeout']);
});
