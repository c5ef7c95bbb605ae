// An error means that the system will fail. Each kind of false alarm stands beside its twin that does fail.
import { beforeAll, describe, expect, test } from 'vitest';
import { checked, initConfig, initLines, saved, startLines } from '../support/check-library.js';
import { newDepot } from '../support/depot.js';
import { makeComponent, makeElf } from '../support/elf.js';
import { writeTree } from '../support/folders.js';

/** A component whose code holds these strings. */
const holding = (...strings) => Buffer.concat([makeComponent(), Buffer.from(`\0${strings.join('\0')}\0`)]);
const clientOf = (service) => [service, `N${service.length}${service}10ConnectionE`];

const FILES = {
  'base-linux/1/core': makeElf({ dynamic: false }),
  'base-linux/1/ld.lib.so': makeElf({ defines: ['_ZN6Genode13Shared_objectD1Ev'] }),
  'init/1/init': makeComponent(),
  'parts/1/app': 'stand-in',
  'parts/1/fs_rom': 'stand-in',
  'parts/1/vfs_lwip.lib.so': 'stand-in',
  'parts/1/nitpicker': holding('config', 'report', ...['Framebuffer', 'Input', 'Report'].flatMap(clientOf)),
  'parts/1/timer': holding('Timer'),
  'parts/1/meter': holding('config', 'report', ...clientOf('Report')),
  'parts/1/pinger': holding(...clientOf('Nic')),
  'parts/1/reader': holding('brightness'),
};

const depot = newDepot();
beforeAll(async () => {
  const bins = Object.entries(FILES).map(([path, bytes]) => [`ada/bin/x86_64/${path}`, bytes]);
  const pkg = {
    'ada/pkg/app/1/archives': 'ada/src/parts/1\n',
    'ada/pkg/app/1/runtime':
      'runtime | ram: 2M | caps: 100 | binary: app\n+ content\n  + rom app\n  x + rom old\n+ config\n-\n',
  };
  await depot.ok('add', writeTree({ ...Object.fromEntries(bins), ...pkg }));
});

const ofInit = (...nodes) =>
  checked(depot, saved(initConfig(...nodes)), { import: ['ada/src/parts/1'], board: 'linux' });
const dead = (service) => ({ rules: [`+ service ${service} | + child gone`] });
const sub = (nodes, more, ...provided) =>
  startLines('sub', 'init', { head: ' | ram: 12M | caps: 500', config: initLines([nodes], ...provided), ...more });

describe('a rule that leads nowhere', () => {
  const vfs = (type) => ['+ vfs', `  + ${type}`];
  const platform = startLines('platform', 'app', { provides: ['Platform'] });
  const driver = { rules: ['+ service IRQ | + child gone', '+ service Platform | + any-child'] };

  test.each([
    ['of an unknown program', [startLines('a', 'app', dead('Nic'))]],
    ['of a program that is a client of the service', [startLines('a', 'pinger', dead('Nic'))]],
    ['for a file system that is mounted', [startLines('a', 'app', { ...dead('File_system'), config: vfs('fs') })]],
    ['for the network of a plugin', [startLines('a', 'app', { ...dead('Nic'), config: vfs('lwip') })]],
    ['for a report that is switched on', [startLines('a', 'meter', { ...dead('Report'), config: ['+ report'] })]],
    ['for the interrupts of a driver', [startLines('a', 'app', dead('IRQ'))]],
    ['of an init whose child asks', [sub(startLines('a', 'pinger'), dead('Nic'), 'Nic')]],
    ['for a ROM that the program holds the name of', [startLines('a', 'reader', dead('ROM | label: brightness'))]],
  ])('%s is an error', async (_, nodes) => {
    expect((await ofInit(...nodes)).errors).toEqual(['unknown-server']);
  });

  test.each([
    ['of a program that is no client of the service', [startLines('a', 'meter', dead('Nic'))]],
    ['for a file system that is not mounted', [startLines('a', 'app', { ...dead('File_system'), config: vfs('ram') })]],
    ['for a report that is not switched on', [startLines('a', 'meter', dead('Report'))]],
    ['for the interrupts of a driver that has a platform driver', [platform, startLines('a', 'app', driver)]],
    ['of an init that does not pass the service on', [sub(startLines('a', 'app'), dead('Nic'))]],
    ['of an init whose child has no configuration of its own', [sub('+ start meter', dead('Nic'), 'Nic')]],
    ['of an init whose children do not ask', [sub(startLines('a', 'meter'), dead('Nic'), 'Nic')]],
  ])('%s is a warning', async (_, nodes) => {
    expect(await ofInit(...nodes)).toMatchObject({ errors: [], warnings: ['unknown-server'] });
  });

  test('outside a nested init is an error only if the code shows the request', async () => {
    const rules = ['+ service Nic | + parent'];
    const of = (binary) => ofInit(sub(startLines('a', binary, { rules }), {}, 'Nic'));
    expect(await of('app')).toMatchObject({ errors: [], warnings: ['no-route'] });
    expect((await of('pinger')).errors).toEqual(['no-route']);
  });
});

test('servers that are clients of one another fail only if each waits before it announces', async () => {
  const server = (name, other) =>
    startLines(name, 'app', { provides: ['Event'], rules: [`+ service Event | + child ${other}`] });
  expect(await ofInit(server('a', 'b'), server('b', 'a'))).toMatchObject({ errors: [], warnings: ['server-cycle'] });

  const roms = startLines('roms', 'fs_rom', { provides: ['ROM'], rules: ['+ service File_system | + child files'] });
  const files = startLines('files', 'app', {
    provides: ['File_system'],
    config: ['+ vfs | + rom motd'],
    rules: ['+ service ROM | label: motd | + child roms'],
  });
  expect((await ofInit(roms, files)).errors).toEqual(['server-cycle']);
});

test('a program is not said to ask for what its configuration does not switch on', async () => {
  const gui = (config) =>
    ofInit(startLines('gui', 'nitpicker', { provides: ['Gui'], config }), startLines('a', 'meter'));
  expect((await gui([])).problems).toEqual([]);
  expect((await gui(['+ report | hover: no'])).problems).toEqual([]);
  expect((await gui(['+ report | hover: yes'])).problems).toMatchObject([
    { severity: 'error', message: expect.stringContaining('needs the service Report with the label "hover"') },
  ]);
  expect((await gui(['request_input: yes'])).errors).toEqual(['no-route']);
});

test('a line that starts with x is disabled, whatever follows', async () => {
  expect((await checked(depot, 'ada/pkg/app/1', { arch: 'x86_64' })).problems).toEqual([]);
});

describe('under Sculpt OS', () => {
  const client = (connection) => `+ child client | pkg: ada/pkg/app/1\n  + connect | + ${connection}\n`;
  const of = (text, options = { arch: 'x86_64' }) => checked(depot, saved(text), options);

  test.each(['default_fs_rw', 'ahci-0.1.fs'])('the manager starts %s, which a bare board lacks', async (server) => {
    const text = `deploy\n${client(`fs | + child ${server}`)}-\n`;
    const { problems, unchecked } = await of(text);
    expect(problems).toEqual([]);
    expect(unchecked).toContainEqual(expect.objectContaining({ reason: 'manager', subjects: [server] }));
    expect((await of(text, { board: 'linux' })).errors).toEqual(['stalled-child']);
  });

  test("the manager's servers have their own services only, and a misspelt one is absent", async () => {
    expect((await of(`deploy\n${client('gui | + child default_fs_rw')}-\n`)).errors).toEqual(['service-not-provided']);
    expect((await of(`deploy\n${client('fs | + child default_fs')}-\n`)).errors).toEqual(['stalled-child']);
  });

  test('only the older manager starts the NIC router', async () => {
    const rule = '<route><service name="Nic"><child name="nic_router"/></service></route>';
    expect((await of(`<config><start name="a" pkg="ada/pkg/app/1">${rule}</start></config>`)).problems).toEqual([]);
    expect((await of(`deploy\n${client('nic | + child nic_router')}-\n`)).errors).toEqual(['stalled-child']);
  });

  test('a driver that is to be discovered serves its clients, and is checked itself', async () => {
    const usb = (enabled, caps) =>
      `deploy\n+ child usb | binary: usb | ram: 2M | caps: ${caps} | enabled: ${enabled}\n  + provides | + usb\n  + config\n${client('usb | + child usb')}-\n`;
    expect((await of(usb('discover', 100))).errors).toEqual([]);
    expect((await of(usb('discover', 0))).errors).toEqual(['quota-too-small']);
    expect((await of(usb('no', 100))).errors).toEqual(['unknown-server']);
  });
});

test('a server whose "provides" lacks what it announces is named', async () => {
  expect((await ofInit(startLines('timer', 'timer', { provides: ['Timer'] }))).problems).toEqual([]);
  expect(await ofInit(startLines('timer', 'timer'))).toMatchObject({ errors: [], warnings: ['unlisted-service'] });
});

test('a label that the program cannot know is named, and is no error', async () => {
  const rules = ['+ service ROM | label: brigthness | + child gone'];
  const { errors, problems } = await ofInit(startLines('a', 'reader', { rules }));
  expect(errors).toEqual([]);
  expect(problems).toContainEqual(expect.objectContaining({ code: 'unused-rule' }));
});
