// Sound and broken systems, which are made both of Genode's binaries and of small ELF files with the same names.
// A system works if its client logs "up". `symptom` is what Genode logs in place of that.

const tag = (type, attributes = {}, ...content) =>
  `<${type}${Object.entries(attributes)
    .map(([name, value]) => ` ${name}="${value}"`)
    .join('')}>\n${content.join('')}</${type}>\n`;

const services = (type, ...names) => tag(type, {}, ...names.map((name) => tag('service', { name })));
const BASICS = ['ROM', 'PD', 'CPU', 'LOG', 'Timer'];
const parent = (attributes) => tag('parent', attributes);
const child = (name, attributes) => tag('child', { name, ...attributes });
const anyChild = tag('any-child');
const rule = (name, selector, ...targets) => tag('service', { name, ...selector }, ...targets);
const anyService = (...targets) => tag('any-service', {}, ...targets);
const route = (...rules) => tag('route', {}, ...rules, anyService(parent()));
const onlyRoute = (...rules) => tag('route', {}, ...rules);
const toParent = (...names) => names.map((name) => rule(name, {}, parent()));
const DEFAULT_ROUTE = tag('default-route', {}, anyService(parent(), anyChild));

const start = (name, binary, quota, ...content) =>
  tag('start', { name, caps: 100, ram: '2M', ...quota }, tag('binary', { name: binary }), ...content);
const init = (...content) => tag('config', {}, services('parent-provides', ...BASICS), DEFAULT_ROUTE, ...content);
const subInit = (name, ...content) => start(name, 'init', { caps: 500, ram: '12M' }, ...content);

const UP = tag('log', { string: 'up' });
const client = (...content) => start('client', 'dummy', {}, tag('config', {}, UP), ...content);
const running = (binary, quota = {}) => start('client', binary, quota, tag('config', {}, UP));
const sleeper = (...content) =>
  start('client', 'dummy', {}, tag('config', {}, tag('sleep', { ms: 1 }), UP), ...content);
const logServer = (name, ...content) =>
  start(name, 'dummy', {}, services('provides', 'LOG'), tag('config', {}, tag('log_service')), ...content);
const logsTo = (...targets) => route(rule('LOG', {}, ...targets));

/** The client gets its configuration from a file, by way of a VFS server with the given file systems and of fs_rom. */
const fileChain = (...fileSystems) => [
  start(
    'files',
    'vfs',
    { ram: '4M' },
    services('provides', 'File_system'),
    tag('config', {}, tag('vfs', {}, ...fileSystems), tag('default-policy', { root: '/' })),
  ),
  start('roms', 'fs_rom', {}, services('provides', 'ROM'), tag('config')),
  start('client', 'dummy', {}, route(rule('ROM', { label: 'config' }, child('roms', { label: 'file' })))),
];
const FILE = tag('inline', { name: 'file' }, tag('config', {}, UP)).replace('>\n', '>');
const WITH_VFS = ['dummy', 'vfs', 'vfs.lib.so', 'fs_rom'];

const replaced = (bytes, from, to) => Buffer.from(bytes.toString('latin1').replaceAll(from, to), 'latin1');
const LONG_NAME = `dummy-${'x'.repeat(58)}`;

/** The configuration of a nested init comes from a file with this text. */
const fromFile = (text) => ({
  config: init(subInit('sub', route(rule('ROM', { label: 'config' }, parent({ label: 'sub.config' }))))),
  files: () => ({ 'sub.config': text }),
});
const IN_HID = `config
+ parent-provides
${BASICS.map((name) => `  + service ${name}\n`).join('')}+ start client | caps: 100 | ram: 2M
  + binary dummy
  + route | + any-service | + parent
  + config | + log | string: up
-
`;
const noted = (text) => init(start('client', 'dummy', {}, tag('config', {}, `<note>${text}</note>`, UP)));
const misread = (text) => ({ code: 'misread-file', ...fromFile(text) });
const handingOn = (server) => rule('LOG', {}, tag('default-policy', {}, child(server)));

/** `content` is `dummy` unless it is given. `files` makes more ROMs, and gets a function that reads a binary. */
export const SOUND = {
  'default route': { config: init(client()) },
  'rules for everything': { config: init(client(onlyRoute(...toParent(...BASICS)))) },
  'named server': { config: init(logServer('log'), client(logsTo(child('log')))) },
  alias: { config: init(tag('alias', { name: 'out', child: 'log' }), logServer('log'), client(logsTo(child('out')))) },
  'one server for any-child': { config: init(logServer('log'), client(logsTo(anyChild))) },
  'ambiguity with a fallback': { config: init(logServer('a'), logServer('b'), client(logsTo(anyChild, child('b')))) },
  'wildcard that falls through': { config: init(client(route(anyService(anyChild)))) },
  'dead rule behind a live one': {
    config: init(client(route(...toParent('LOG'), rule('LOG', {}, child('gone'))))),
    warnings: ['unknown-server'],
  },
  'dead rule for a service that the binary cannot use': {
    config: init(client(route(rule('Nic', {}, child('gone'))))),
    warnings: ['unknown-server'],
  },
  'scoped label that the environment does not match': {
    config: init(logServer('log'), client(route(rule('ROM', { label: 'dummy' }, parent({ label: 'config' }))))),
  },
  'renamed binary': {
    config: init(
      start(
        'client',
        'other',
        {},
        tag('config', {}, UP),
        route(rule('ROM', { unscoped_label: 'other' }, parent({ label: 'dummy' }))),
      ),
    ),
  },
  'nested init': { config: init(subInit('sub', init(sleeper()))) },
  'configuration of a nested init from a file': fromFile(init(client())),
  'HID with CRLF, a tab in a comment and a disabled line': fromFile(
    IN_HID.replace('+ start', '. a\tb\nx + start old\n+ start').replaceAll('\n', '\r\n'),
  ),
  'XML with a pair of quotes, and a lone one in a comment': fromFile(noted('"a" <!-- 5" -->')),
  'XML with CRLF between its tags': fromFile(init(client()).replace(/(?<!<config>)\n/g, '\r\n')),
  'policy that no client uses': {
    config: init(subInit('sub', services('provides', 'LOG'), init(handingOn('gone'))), client()),
    warnings: ['unknown-server'],
  },
  'rule of a nested init that no request reaches': {
    config: init(subInit('sub', init(client()), route(rule('Nic', {}, child('gone'))))),
    warnings: ['unknown-server'],
  },
  'dead rule for a session that the configuration does not open': {
    config: init(client(route(rule('Timer', {}, child('gone'))))),
    warnings: ['unknown-server'],
  },
  'misspelt node in parent-provides': {
    config: init(client()).replace(/<service name="PD">\n<\/service>/, '<serviec name="PD"/>'),
    warnings: ['unknown-word'],
  },
  'start line that is repeated': {
    config: init(tag('start', { name: 'client', caps: 100, ram: '2M' }), client()),
    warnings: ['duplicate-child'],
  },
  'quota in XML with more after its unit': {
    ...fromFile(init(running('dummy', { ram: '2MB' }))),
    warnings: ['invalid-config'],
  },
  'prefix and suffix through a nested init': {
    config: init(
      logServer('log'),
      subInit('sub', init(client()), route(rule('LOG', { label_prefix: 'cli', label_suffix: 'ent' }, child('log')))),
    ),
  },
  'server inside a nested init': {
    config: init(
      subInit(
        'sub',
        services('provides', 'LOG'),
        init(rule('LOG', {}, tag('policy', { label: 'client' }, child('log'))), logServer('log')),
      ),
      client(logsTo(child('sub'))),
    ),
  },
  'VFS plugin': {
    config: init(...fileChain(tag('ram'), tag('import', {}, FILE))),
    content: [...WITH_VFS, 'vfs_import.lib.so'],
  },
  'last child takes the rest': { config: init(running('dummy', { ram: '1G' })), warnings: ['quota-exceeded'] },
};

export const BROKEN = {
  'missing binary': { code: 'missing-rom', config: init(running('dumy')), symptom: 'ROM session denied' },
  'byte-order mark': misread(`\ufeff${IN_HID}`),
  'byte-order mark before XML': misread(`\ufeff${init(client())}`),
  'UTF-16': misread(Buffer.from(IN_HID, 'utf16le')),
  'lone CR': misread(IN_HID.replaceAll('\n', '\r')),
  'tab at the end of a line': misread(IN_HID.replace('2M', '2M\t')),
  'CRLF before the first node': misread(`\r\n${IN_HID}`),
  'CRLF in the XML of a child': misread(init(client()).replaceAll('\n', '\r\n')),
  'CRLF in a tag': misread(init(client()).replace('<start ', '<start\r\n')),
  'lone quote': misread(noted('5"')),
  'client that comes before a nested init with a dead policy': {
    code: 'unknown-server',
    config: init(client(logsTo(child('sub'))), subInit('sub', services('provides', 'LOG'), init(handingOn('gone')))),
  },
  'file server without a policy for its client': {
    code: 'no-policy',
    config: init(...fileChain(FILE))
      .replace(/default-policy/g, 'policy')
      .replace('<policy ', '<policy label_prefix="rmos" '),
    content: WITH_VFS,
    symptom: 'denied File_system-session',
  },
  'service that its server lists twice': {
    code: 'ambiguous-route',
    config: init(
      start('log', 'dummy', {}, services('provides', 'LOG', 'LOG'), tag('config', {}, tag('log_service'))),
      client(logsTo(anyChild)),
    ),
    symptom: 'ambiguous routes to service "LOG"',
  },
  'unknown resource of init': {
    code: 'invalid-config',
    config: init(tag('resource', { name: 'CPU' }), client()),
    symptom: 'Unknown_resource_name',
  },
  'missing library': {
    code: 'missing-library',
    config: init(...fileChain(FILE)),
    content: ['dummy', 'vfs', 'fs_rom'],
    symptom: 'denied ROM-session: label="vfs.lib.so"',
  },
  'missing library of a library': {
    code: 'missing-library',
    config: init(...fileChain(FILE)),
    content: ['dummy', 'vfs', 'fs_rom'],
    files: (read) => ({ 'vfs.lib.so': replaced(read('vfs.lib.so'), '\0ld.lib.so', '\0no.lib.so') }),
    symptom: 'label="no.lib.so"',
  },
  'missing VFS plugin': {
    code: 'missing-library',
    config: init(...fileChain(tag('ram'), tag('import', {}, FILE))),
    content: WITH_VFS,
    symptom: 'label="vfs_import.lib.so"',
  },
  'missing preloaded library': {
    code: 'missing-library',
    config: init(
      start('client', 'dummy', {}, tag('config', {}, tag('ld', {}, tag('library', { rom: 'a.lib.so' })), UP)),
    ),
    symptom: 'label="a.lib.so"',
  },
  'missing ROM of the VFS': {
    code: 'missing-rom',
    config: init(...fileChain(FILE, tag('tar', { name: 'fonts.tar' }))),
    content: WITH_VFS,
    symptom: 'label="fonts.tar"',
  },
  'undefined symbol': {
    code: 'undefined-symbol',
    config: init(running('patched')),
    files: (read) => ({ patched: replaced(read('dummy'), '_ZN6Genode3Log3logEv', '_ZN6Genode3Log3gogEv') }),
    symptom: "relocation failed for symbol: 'Genode::Log::gog()'",
  },
  'wrong arch': {
    code: 'wrong-arch',
    config: init(running('patched')),
    files: (read) => ({ patched: Buffer.from(read('dummy')).fill(183, 18, 19) }),
    symptom: 'machine in ELF',
  },
  'no entry point': {
    code: 'unloadable-elf',
    config: init(running('patched')),
    files: (read) => ({ patched: replaced(read('dummy'), '9Component9construct', '9Component9cOnstruct') }),
    symptom: 'entrypoint lookup failed',
  },
  'name too long': {
    code: 'name-too-long',
    config: init(running(LONG_NAME)),
    files: (read) => ({ [LONG_NAME]: read('dummy') }),
    symptom: 'ROM session denied',
  },
  'label too long': {
    code: 'label-too-long',
    config: init(client(route(rule('ROM', { unscoped_label: 'dummy' }, parent({ identity: 'x'.repeat(125) }))))),
    symptom: 'ROM session denied',
  },
  'no rule for LOG': {
    code: 'no-route',
    config: init(client(onlyRoute(...toParent('ROM', 'PD', 'CPU')))),
    symptom: 'no route to service "LOG"',
  },
  'no rule for the configuration': {
    code: 'no-route',
    config: init(
      start(
        'client',
        'dummy',
        {},
        onlyRoute(
          ...['dummy', 'ld.lib.so'].map((name) => rule('ROM', { label_last: name }, parent())),
          ...toParent('PD', 'CPU', 'LOG'),
        ),
      ),
    ),
    symptom: 'label="client -> config"',
  },
  'service that the parent does not provide': {
    code: 'no-route',
    config: tag(
      'config',
      {},
      services('parent-provides', 'ROM', 'PD', 'CPU', 'LOG'),
      sleeper(route(...toParent('Timer'))),
    ),
    symptom: 'denied Timer-session',
  },
  'route that ends in the outer init': {
    code: 'no-route',
    config: init(
      subInit(
        'sub',
        init(client()),
        onlyRoute(rule('LOG', { unscoped_label: 'sub' }, parent()), ...toParent('ROM', 'PD', 'CPU')),
      ),
    ),
    symptom: 'no route to service "LOG" (label="sub -> client")',
  },
  'default route below the start node': {
    code: 'no-route',
    config: tag('config', {}, services('parent-provides', ...BASICS), client(), DEFAULT_ROUTE),
    symptom: 'PD environment session denied',
  },
  'absent server': {
    code: 'unknown-server',
    config: init(logServer('log'), client(logsTo(child('lgo')))),
    symptom: 'LOG environment session denied',
  },
  'alias of an absent server': {
    code: 'unknown-server',
    config: init(tag('alias', { name: 'out', child: 'gone' }), client(logsTo(child('out')))),
    symptom: 'LOG environment session denied',
  },
  'server of another service': {
    code: 'service-not-provided',
    config: init(logServer('log'), sleeper(route(rule('Timer', {}, child('log'))))),
    symptom: 'denied Timer-session',
  },
  'nested init that hands nothing on': {
    code: 'service-not-provided',
    config: init(subInit('sub', services('provides', 'LOG'), init(logServer('log'))), client(logsTo(child('sub')))),
  },
  'ambiguous any-child': {
    code: 'ambiguous-route',
    config: init(logServer('a'), logServer('b'), client(logsTo(anyChild))),
    symptom: 'ambiguous routes to service "LOG"',
  },
  'cycle of servers': {
    code: 'server-cycle',
    config: init(logServer('a', logsTo(child('b'))), logServer('b', logsTo(child('a'))), client(logsTo(child('a')))),
  },
  'two children of one name': {
    code: 'duplicate-child',
    config: init(client(), start('client', 'dummy', {}, tag('config', {}, tag('log', { string: 'second' })))),
    symptom: 'second',
  },
  'child without a name': { code: 'nameless-child', config: init(tag('start'), client()), symptom: 'nameless child' },
  'init that inherits its configuration': {
    code: 'recursive-init',
    config: init(subInit('sub', route(rule('ROM', { label: 'cnofig' }, parent({ label: 'sub.config' }))))),
    files: () => ({ 'sub.config': init(client()) }),
    symptom: 'sub -> sub',
  },
  'too little RAM': { code: 'quota-too-small', config: init(running('dummy', { ram: '200K' })) },
  'no capabilities': {
    code: 'quota-too-small',
    config: init(running('dummy', { caps: 0 })),
    symptom: 'no valid capability quota',
  },
  'RAM that an earlier child has taken': {
    code: 'quota-exceeded',
    config: init(start('greedy', 'dummy', { ram: '1G' }, tag('config')), client()),
    symptom: 'exceeds available RAM',
  },
};

/**
 * An init with a nested init and a client for each pair of routes. A route is a list of rules for LOG sessions, each
 * `{ wildcard, selector, targets }`, where a target is `[type, attributes]`.
 */
export function maze(pairs) {
  const routeOf = (rules, ...first) =>
    onlyRoute(
      ...first,
      ...toParent('ROM', 'PD', 'CPU'),
      ...rules.map(({ wildcard, selector, targets }) =>
        tag(
          wildcard ? 'any-service' : 'service',
          { ...(!wildcard && { name: 'LOG' }), ...selector },
          ...targets.map((target) => tag(...target)),
        ),
      ),
    );
  const subs = pairs.map(([inner, outer], index) => {
    const own = start('client', 'dummy', {}, tag('config', {}, tag('log', { string: `up ${index}.` })), routeOf(inner));
    const quota = { caps: 250, ram: '5M' };
    return start(
      `sub${index}`,
      'init',
      quota,
      init(own),
      routeOf(outer, rule('LOG', { unscoped_label: `sub${index}` }, parent())),
    );
  });
  return init(logServer('a'), logServer('b'), tag('alias', { name: 'c', child: 'a' }), ...subs);
}

export const pkgOf = (title) => `ada/pkg/${title.replaceAll(' ', '_')}/1`;

/** The files of a depot with a pkg for each case. `sources` are the src archives of the binaries that `read` gives. */
export function caseDepot(sources, read) {
  const tree = {};
  for (const [title, { config, content = ['dummy'], files }] of Object.entries({ ...SOUND, ...BROKEN })) {
    const own = files?.(read) ?? {};
    const roms = [...content, ...Object.keys(own)].map((label) => tag('rom', { label }));
    const raw = pkgOf(title).replace('/pkg/', '/raw/');
    for (const [name, bytes] of Object.entries(own)) tree[`${raw}/${name}`] = bytes;
    tree[`${pkgOf(title)}/archives`] = [...sources, ...(files ? [raw] : [])].join('\n');
    tree[`${pkgOf(title)}/runtime`] = tag(
      'runtime',
      { ram: '32M', caps: 1000, binary: 'init' },
      tag('requires', {}, tag('timer')),
      tag('content', {}, ...roms),
      config,
    );
  }
  return tree;
}

/** Runs `depot check`, and gives the distinct codes of its errors and of its warnings. */
export async function check(depot, ...args) {
  const { status, stdout } = await depot.run('check', ...args, '--json');
  const { problems } = JSON.parse(stdout);
  const codes = (wanted) => [
    ...new Set(problems.filter(({ severity }) => severity === wanted).map(({ code }) => code)),
  ];
  return { status, problems, errors: codes('error'), warnings: codes('warning') };
}
