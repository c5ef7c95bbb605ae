// What Genode misreads, passes over or cuts off is named, and what was not checked is counted.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { checked, initConfig, saved, startLines } from '../support/check-library.js';
import { depotWith, newDepot } from '../support/depot.js';
import { makeComponent, makeElf } from '../support/elf.js';
import { scratch, writeTree } from '../support/folders.js';
import { lacks } from '../support/tools.js';

const RUNTIME = 'runtime | ram: 2M | caps: 100 | binary: app\n+ content\n  + rom app\n';
const XML = '<runtime ram="2M" caps="100" binary="app">\n<content><rom name="app"/></content>\n';
const LIST = 'ada/src/parts/1';
const LONG = 'settings_of_the_window_manager.config';

/** The file, its content, the cause and the line. */
const MISREAD = {
  bom: ['runtime', `\ufeff${RUNTIME}-\n`, 'byte-order mark', 1],
  utf16: ['runtime', Buffer.from(`\ufeff${RUNTIME}-\n`, 'utf16le'), 'UTF-16', 1],
  cr: ['runtime', `${RUNTIME}-\n`.replaceAll('\n', '\r'), 'carriage return', 1],
  tab: ['runtime', `${RUNTIME}\t\n-\n`, 'tab', 4],
  'tab-after-bar': ['runtime', `${RUNTIME}+ config\n  : a | b\tc\n-\n`, 'tab', 5],
  quote: ['runtime', `${XML}<config>5" disk</config></runtime>`, 'lone quote', 3],
  'xml-crlf': ['runtime', `${XML}</runtime>`.replaceAll('\n', '\r\n'), 'CRLF', 1],
  crlf: ['archives', `${LIST}\r\n`, 'CRLF', 1],
  comment: ['archives', `${LIST}\n# more to come\n`, 'comment', 2],
  indented: ['archives', `\n  ${LIST}\n`, 'blanks', 2],
  'list-bom': ['archives', `\ufeff${LIST}\n`, 'byte-order mark', 1],
};

/** What is added to a runtime, the code, the slip and the nearest word. */
const MISSPELT = {
  node: ['+ requries | + gui', 'unknown-word', 'requries', 'requires'],
  attribute: ['+ requires | + fs | writable: yes', 'unknown-word', 'writable', 'writeable'],
  rom: ['  + rom app | sa: other', 'unknown-word', 'sa', 'as'],
  value: ['+ requires | + fs | writeable: flase', 'invalid-config', 'flase', 'false'],
  required: ['+ requires | + termnal', 'unknown-resource', 'termnal', 'terminal'],
  provided: ['+ provides | + reprot', 'unknown-resource', 'reprot', 'report'],
};

const HSD = `schema config
+ type bool | : yes|no
+ type any | : .*
+ category rules
  + node permit | + attr port | type: any
+ attr verbose | type: bool | default: no
+ node domain | multiple: no | optional: no
  + node | category: rules
+ node extra | + anything
-
`;
const xsd = (content) => `<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema">${content}</xs:schema>`;
const xsdWith = (location) =>
  xsd(`<xs:include schemaLocation="${location}"/><xs:element name="config"><xs:complexType><xs:sequence>
  <xs:element name="domain" minOccurs="0"/></xs:sequence><xs:attribute name="verbose" type="Flag"/></xs:complexType></xs:element>`);
const CHECKOUT = {
  'repos/r/xsd/flags.xsd': xsd(
    '<xs:simpleType name="Flag"><xs:restriction base="xs:string"><xs:enumeration value="yes"/></xs:restriction></xs:simpleType>',
  ),
  'repos/r/src/app/outside/outside.hsd': HSD,
};

const pkg = (name, files) =>
  Object.entries({ archives: `${LIST}\n`, runtime: `${RUNTIME}-\n`, ...files }).map(([file, content]) => [
    `ada/pkg/${name}/1/${file}`,
    content,
  ]);
const PARTS = {
  ...Object.fromEntries(
    ['app', 'by_hsd', 'by_xsd', 'nosy', 'garbled', 'outside', 'in_src', 'report_rom', 'rom_logger'].map((name) => [
      name,
      'stand-in',
    ]),
  ),
  'by_hsd.hsd': HSD,
  'by_xsd.xsd': xsdWith('genode://flags.xsd'),
  'nosy.xsd': xsdWith('../elsewhere.xsd'),
  'garbled.hsd': 'schema config\n+ type a | : (\n+ attr verbose | type: a\n-\n',
};
/** Raw files that a runtime lists, under any name. */
const LISTED = {
  misread: {
    'below.config': '\ufeffconfig\n  verbose: yes\n-\n',
    'beside.config': 'config verbose: yes\n+ a\tb\n-\n',
    'de.chargen': '<chargen><map>"</map><map/></chargen>',
    'layout.rules': Buffer.from('\ufeffrules\r\n+ screen a\r\n-\r\n', 'utf16le'),
    settings: '\ufeffconfig | a: b\n-\n',
  },
  foreign: { 'icon.svg': '\ufeff<svg/>', 'list.md': 'todo\n+ a\tb\n- c\n', 'sshd.config': 'port\t22\n' },
};
const LISTED_FILES = Object.entries({ ...LISTED.misread, ...LISTED.foreign });
const TREE = Object.fromEntries([
  ...LISTED_FILES.map(([name, content]) => [`ada/raw/listed/1/${name}`, content]),
  ...pkg('listing', {
    runtime: `${RUNTIME}${LISTED_FILES.map(([name]) => `  + rom ${name}\n`).join('')}-\n`,
    archives: `${LIST}\nada/raw/listed/1\n`,
  }),
  ...Object.entries(PARTS).map(([name, content]) => [`ada/bin/x86_64/parts/1/${name}`, content]),
  ['ada/src/parts/1/src/app/in_src/in_src.hsd', HSD],
  ['ada/bin/x86_64/init/1/init', 'stand-in'],
  ['ada/raw/settings/1/app.config', '\ufeffconfig\n-\n'],
  ['ada/raw/settings/1/notes.txt', '\ufeffnot for Genode'],
  ...Object.entries(MISREAD).flatMap(([name, [file, content]]) => pkg(name, { [file]: content })),
  ...Object.entries(MISSPELT).flatMap(([name, [line]]) => pkg(name, { runtime: `${RUNTIME}${line}\n-\n` })),
  ...pkg('clean', { runtime: `${RUNTIME}. a\tb\n-\n`.replaceAll('\n', '\r\n'), archives: `\n${LIST}` }),
  ...pkg('wordy', { runtime: `${RUNTIME}+ requires | + rom ${LONG}\n-\n` }),
  ...pkg('clock', { runtime: `${RUNTIME}+ provides | + timer\n-\n` }),
  ...pkg('configured', {
    runtime: `${RUNTIME.replace('\n', ' | config: app.config\n')}  + rom app.config\n-\n`,
    archives: `${LIST}\nada/raw/settings/1\n`,
  }),
]);
const BASES = Object.fromEntries(
  ['base-linux', 'base-hw-pc', 'base-nova'].flatMap((base) => [
    [`ada/bin/x86_64/${base}/1/core`, makeElf({ dynamic: false })],
    [`ada/bin/x86_64/${base}/1/ld.lib.so`, makeElf()],
  ]),
);

const depot = newDepot();
beforeAll(() => depot.ok('add', writeTree({ ...TREE, ...BASES })));

const ARCH = { arch: 'x86_64' };
const ofPkg = (name) => checked(depot, `ada/pkg/${name}/1`, ARCH);
const ofInit = (text, options) => checked(depot, saved(text), { import: [LIST], board: 'linux', ...options });

describe('a file that Genode misreads', () => {
  test.each(Object.entries(MISREAD))('%s', async (name, [file, , cause, line]) => {
    expect((await ofPkg(name)).problems).toMatchObject([
      { code: 'misread-file', file: `ada/pkg/${name}/1/${file}`, line, message: expect.stringContaining(cause) },
    ]);
  });

  test('is none if Genode takes its form', async () => {
    expect((await ofPkg('clean')).problems).toEqual([]);
  });

  test("may be a program's configuration", async () => {
    expect((await ofPkg('configured')).problems).toMatchObject([{ file: 'ada/raw/settings/1/app.config' }]);
  });

  test('may be any file that a runtime lists, unless it is in another format', async () => {
    const files = Object.keys(LISTED.misread).map((name) => `ada/raw/listed/1/${name}`);
    expect((await ofPkg('listing')).problems.map(({ file }) => file).sort()).toEqual(files);
    const { stderr } = await depot.ok('publish', 'ada/pkg/listing/1', '--to', scratch());
    expect(stderr.match(/(?<=^warning: )ada\/raw[^:]*/gm).sort()).toEqual(files);
  });

  test('is named if it reaches the target, and not if we write it anew', async () => {
    const deploy = saved('\ufeffdeploy\n+ child app | pkg: ada/pkg/clean/1\n  + config\n-\n');
    expect((await checked(depot, deploy, ARCH)).problems).toMatchObject([{ code: 'misread-file', file: deploy }]);
    expect((await checked(depot, deploy, { board: 'linux' })).problems).toEqual([]);
    expect((await ofInit(`\ufeff${initConfig()}`)).problems).toEqual([]);
    expect((await ofInit('<config><parent-provides/>\n5"</config>')).problems).toMatchObject([
      { severity: 'error', code: 'misread-file', line: 2 },
    ]);
  });

  test('is named by publish', async () => {
    const { stderr } = await depot.ok(
      'publish',
      'ada/pkg/crlf/1',
      'ada/pkg/bom/1',
      'ada/raw/settings/1',
      '--to',
      scratch(),
    );
    expect(stderr.match(/\S+(?= has (a byte|CRLF))/g).sort()).toEqual([
      'ada/pkg/bom/1/runtime',
      'ada/pkg/crlf/1/archives',
      'ada/raw/settings/1/app.config',
    ]);
  });
});

const naming = (code, slip, meant) => ({
  severity: 'warning',
  code,
  message: expect.stringContaining(`"${slip}"`),
  details: expect.arrayContaining([['nearest', meant]]),
});

describe('a misspelt word', () => {
  test.each(Object.entries(MISSPELT))('in a runtime: %s', async (name, [, ...expected]) => {
    expect((await ofPkg(name)).problems).toMatchObject([{ ...naming(...expected), line: 4 }]);
  });

  test.each([
    ['+ conect', 'unknown-word', 'conect', 'connect'],
    ['+ affinity | xpso: 1', 'unknown-word', 'xpso', 'xpos'],
    ['+ connect | + log | + parent | lable: a', 'unknown-word', 'lable', 'label'],
    ['+ connect | + giu | + parent', 'bad-connection', 'giu', 'gpu'],
  ])('in a deploy file, once: %s', async (line, ...expected) => {
    const file = saved(`deploy\n+ child app | pkg: ada/pkg/clean/1\n  ${line}\n  + config\n-\n`);
    expect((await checked(depot, file, ARCH)).problems).toMatchObject([{ ...naming(...expected), file, line: 3 }]);
  });

  const withEnabled = (value) => `deploy\n+ child app | pkg: ada/pkg/clean/1 | enabled: ${value}\n  + config\n-\n`;

  test('as a value, in a file that a .sculpt file names', async () => {
    const folder = writeTree({ 'my.sculpt': 'deploy: mine\n', 'deploy/mine': withEnabled('discovr') });
    expect((await checked(depot, join(folder, 'my.sculpt'), ARCH)).problems).toMatchObject([
      { ...naming('invalid-config', 'discovr', 'discover'), file: join(folder, 'deploy/mine'), line: 2 },
    ]);
  });

  test.each([
    ['yes', []],
    ['no', []],
    ['false', []],
    ['discover', []],
    ['true', [{ code: 'invalid-config', hint: 'write yes, no or discover' }]],
    ['1', [expect.not.objectContaining({ details: [['nearest', 'no']] })]],
  ])('is told from "enabled: %s", where only "yes" starts a child', async (value, problems) => {
    expect((await checked(depot, saved(withEnabled(value)), ARCH)).problems).toMatchObject(problems);
  });

  test("as the name of a child's resource", async () => {
    const start = startLines('a', 'app').toSpliced(1, 0, '  + resource RMA | quantum: 2M');
    expect((await ofInit(initConfig(start))).problems).toMatchObject([naming('invalid-config', 'RMA', 'RAM')]);
  });

  test.each([
    ['+ strat other', 'unknown-word', 'strat', 'start'],
    ['+ default | cpas: 100', 'unknown-word', 'cpas', 'caps'],
    ['+ default-route | + service Timr | + parent', 'invalid-config', 'Timr', 'Timer'],
  ])("in init's configuration: %s", async (line, ...expected) => {
    expect((await ofInit(initConfig(line))).problems).toMatchObject([naming(...expected)]);
  });
});

describe('a schema', () => {
  const of = (binary, config, options) => ofInit(initConfig(startLines('a', binary, { config })), options);
  const genode = writeTree(CHECKOUT);
  const reasons = ({ unchecked }) => unchecked.map(({ reason }) => reason).filter((reason) => !/elf|base/.test(reason));

  test('is not looked for in a folder that is no checkout', async () => {
    await expect(of('app', [], { genode: scratch() })).rejects.toMatchObject({ code: 'not-a-checkout' });
  });

  test.each(['by_hsd', 'in_src', 'outside'])('in HSD is found for %s', async (binary) => {
    const sound = ['verbose: yes', 'ld_verbose: yes', '+ domain | + permit | port: 1', '+ extra | a: 1 | + b'];
    expect((await of(binary, sound, { genode })).problems).toEqual([]);
    expect((await of(binary, ['+ domain | + premit'], { genode })).problems).toMatchObject([
      { ...naming('unknown-word', 'premit', 'permit'), line: 12 },
    ]);
  });

  test.each([
    [['verbose: ye', '+ domain'], /does not expect "ye"/],
    [['+ domain', '+ domain'], /only one node "domain"/],
    [['+ extra'], /needs a node "domain"/],
    [['+ domain | + permit'], /needs the attribute "port"/],
  ])('in HSD refuses %j', async (config, message) => {
    expect((await of('by_hsd', config)).problems).toMatchObject([{ message: expect.stringMatching(message) }]);
  });

  describe.skipIf(lacks('xmllint'))('in XSD', () => {
    test('names the line and the nearest word', async () => {
      const problemsOf = async (...config) => (await of('by_xsd', config, { genode })).problems;
      expect(await problemsOf('verbose: yes', '+ domain | label: <a> & "b"')).toEqual([]);
      expect(await problemsOf('verbos: yes')).toMatchObject([
        { ...naming('unknown-word', 'verbos', 'verbose'), line: 11 },
      ]);
      expect(await problemsOf('+ doman')).toMatchObject([{ ...naming('unknown-word', 'doman', 'domain'), line: 12 }]);
      expect(await problemsOf('verbose: maybe')).toMatchObject([{ code: 'invalid-config', line: 11 }]);
      expect(await problemsOf('verbose: yess')).toMatchObject([
        { ...naming('invalid-config', 'yess', 'yes'), line: 11 },
      ]);
    });

    test.each([
      ['by_xsd', 'no-checkout'],
      ['nosy', 'bad-schema'],
      ['garbled', 'bad-schema'],
      ['app', 'no-schema'],
    ])('that cannot be used for %s is counted as %s', async (binary, reason) => {
      const result = await of(binary, ['verbose: maybe']);
      expect([result.problems, reasons(result)]).toEqual([[], [reason]]);
    });
  });
});

test('a connection whose name is cut does not serve the ROM', async () => {
  const file = saved(`deploy\n+ child app | pkg: ada/pkg/wordy/1\n  + connect | + rom ${LONG} | + parent\n-\n`);
  const { errors, problems } = await checked(depot, file, ARCH);
  expect(errors).toEqual(['no-route']);
  expect(problems).toContainEqual(expect.objectContaining({ line: 3, message: expect.stringContaining('after 31') }));
});

test('a service that only the other generation of depot_deploy knows is named', async () => {
  const of = async (text) => (await checked(depot, saved(text), ARCH)).warnings;
  expect(await of('deploy\n+ child a | pkg: ada/pkg/clock/1\n  + config\n-\n')).toEqual(['unknown-resource']);
  expect(await of('config\n+ start a | pkg: ada/pkg/clock/1\n  + config\n-\n')).toEqual([]);
});

test.each([
  ['core_log', 'linux', 'linux', false],
  ['platform_info', 'linux', 'linux', false],
  ['core_log', 'pc', 'hw', true],
  ['kernel_log', 'pc', 'hw', false],
  ['kernel_log', 'pc', 'nova', true],
])('the ROM %s on %s with %s', async (rom, board, kernel, isMade) => {
  const { problems } = await ofInit(initConfig(startLines('a', 'rom_logger', { config: [`rom: ${rom}`] })), {
    board,
    kernel,
  });
  const named = { severity: 'error', message: expect.stringContaining(`base-${kernel} does not make "${rom}"`) };
  expect(problems).toMatchObject(isMade ? [] : [named]);
});

test('a service node is an error only in the init that core starts', async () => {
  const text = initConfig('+ service LOG');
  expect((await ofInit(text)).problems).toMatchObject([{ severity: 'error', code: 'service-at-root', line: 9 }]);
  expect((await ofInit(text, { board: undefined, ...ARCH })).problems).toEqual([]);
});

test('a known server is held to its policies', async () => {
  const reader = startLines('a', 'rom_logger', {
    config: ['rom: hover'],
    rules: ['+ service ROM | label: hover | + child r'],
  });
  const server = (label) =>
    startLines('r', 'report_rom', { provides: ['ROM'], config: [`+ policy | label: ${label}`] });
  expect((await ofInit(initConfig(reader, server('a -> hover')))).problems).toEqual([]);
  expect((await ofInit(initConfig(reader, server('a -> hovre')))).problems).toMatchObject([
    { severity: 'error', code: 'no-policy', details: [['nearest', 'a -> hovre']] },
  ]);
});

test('a server of ROMs that no rule leads to is named', async () => {
  const server = startLines('roms', 'app', { provides: ['ROM'] });
  const client = startLines('a', 'app', { rules: ['+ service ROM | label: motd | + child roms'] });
  expect((await ofInit(initConfig(server, client))).problems).toEqual([]);
  expect((await ofInit(initConfig(server))).warnings).toEqual(['unused-server']);
});

test('the closing line says that there was no base archive, and a pinned library has its label', async () => {
  const library = makeElf({ defines: ['a'] });
  const first = await depotWith({ 'ada/raw/lib/1/a.lib.so': library });
  const { urn } = await first.json('eris', 'encode', join(first.source, 'ada/raw/lib/1/a.lib.so'));
  const bare = await depotWith({
    'ada/bin/x86_64/parts/1/app': makeComponent({ needed: [urn] }),
    'ada/bin/x86_64/parts/1/a.lib.so': library,
    ...Object.fromEntries(pkg('app', { runtime: `${RUNTIME}  + rom a.lib.so\n-\n` })),
  });
  const { stdout, stderr } = await bare.run('check', 'ada/pkg/app/1', '--arch', 'x86_64');
  expect(stdout).toMatch(/^1 component: 1 error, 0 warnings; not checked: 1 .*symbols \(no base archive/);
  expect(stderr).toContain('needs the library "a.lib.so", but it is not');
});

test('an import may be a pattern', async () => {
  expect((await ofInit(initConfig(startLines('a', 'app')), { import: ['ada/src/par*'] })).problems).toEqual([]);
});

describe('image and run check first', () => {
  const system = ['--import', LIST, '--board', 'linux'];
  const broken = () => saved(initConfig(startLines('a', 'app', { rules: ['+ service LOG | + child absent'] })));
  const image = async (...flags) => {
    const output = join(scratch(), 'system');
    const { status, stderr } = await depot.run('image', broken(), ...system, '-o', output, ...flags);
    return [status, /^(\w+): .*"absent"/m.exec(stderr)?.[1], existsSync(output)];
  };

  test('an error is a warning, unless it is to stop them or is not looked for', async () => {
    expect(await image()).toEqual([0, 'warning', true]);
    expect(await image('--strict')).toEqual([1, 'error', false]);
    expect(await image('--no-check')).toEqual([0, undefined, true]);
    expect(await image('--strict', '--no-check')).toEqual([2, undefined, false]);
    expect(await depot.fails('run', broken(), ...system, '--strict')).toContain('no child "absent"');
  });
});
