// A project whose packages come from more than one provider, not all of whom it can reach or has a table for.
import { existsSync, readdirSync, readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import * as core from '../../dist/core.js';
import { PROJECT, scratch, writeTree } from '../support/folders.js';
import { quickKey } from '../support/mirror.js';
import { lockedPaths, packageFiles } from '../support/project.js';

const keys = { ada: await quickKey('ada'), bob: await quickKey('bob') };

/** Ada has the base system, and Bob has the pkg tool. */
async function world() {
  const [maker, store, mirrors] = [scratch(), scratch(), { ada: scratch(), bob: scratch() }];
  const publish = (user, words, more) =>
    core.publishArchives(maker, words, { to: mirrors[user], key: keys[user].secret, effort: 'fast', ...more });
  const release = async (user, name, version, lists) => {
    await core.addArchives(maker, writeTree(packageFiles(name, version, { user, lists })));
    await publish(user, [`${user}/pkg/x86_64/${name}/${version}`]);
  };
  await core.addArchives(maker, join(PROJECT, 'fixtures/depot'));
  await publish('ada', ['ada/pkg/greeter'], { board: 'linux' });
  await release('ada', 'app', '1');
  await release('bob', 'tool', '1');
  for (const user of ['ada', 'bob'])
    await core.addProvider(store, user, { url: [`file://${mirrors[user]}`], pubkey: keys[user].pubkey });
  const [folder, problems] = [writeTree({ 'depot.toml': 'board = "linux"' }), []];
  const options = { settingsFrom: folder, onProblem: ({ message }) => problems.push(message) };
  const install = (...packages) => core.installProject(store, { ...options, packages });
  const pkgs = () => lockedPaths(folder).flatMap((path) => path.match(/(?<=pkg\/).*/) ?? []);
  const takeDown = (user) => renameSync(mirrors[user], join(scratch(), 'away'));
  return { maker, store, folder, options, problems, publish, release, install, pkgs, takeDown };
}

describe('update', () => {
  it.each([
    ['bob', ['app/2', 'tool/1'], /^bob\/pkg\/tool stays as it is locked: /],
    ['ada', ['app/1', 'tool/2'], /^ada\/pkg\/app stays as it is locked: /],
  ])('moves the rest while %s cannot be reached, and names what stays', async (user, moved, message) => {
    const { store, options, problems, release, install, pkgs, takeDown } = await world();
    await install('ada/pkg/app', 'bob/pkg/tool');
    await release('ada', 'app', '2');
    await release('bob', 'tool', '2');
    takeDown(user);
    const outdated = await core.findOutdated(store, { ...options, onProblem: undefined });
    const { changes, failures } = await core.updateProject(store, [], options);
    expect([pkgs(), problems]).toEqual([moved, [expect.stringMatching(message)]]);
    expect(outdated).toMatchObject({ changes, failures });
    await expect(core.updateProject(store, [`${user}/pkg/*`], options)).rejects.toThrow();
  });

  it('names a newer base system or init that is not built for the arch', async () => {
    const { maker, store, options, publish, install } = await world();
    await install('ada/pkg/app');
    await core.addArchives(
      maker,
      writeTree({
        'ada/src/base-linux/2/used_apis': '',
        'ada/src/init/3/used_apis': '',
        'ada/bin/arm_v8a/init/3/init': '',
      }),
    );
    await publish('ada', ['ada/src/base-linux/2', 'ada/bin/arm_v8a/init/3']);
    expect((await core.updateProject(store, [], options)).passedOver).toEqual([
      { name: 'ada/src/base-linux', version: '2', reason: 'it has no binaries for x86_64' },
      { name: 'ada/src/init', version: '3', reason: 'it has no binaries for x86_64' },
    ]);
  });
});

describe('install PKG', () => {
  it('copies the providers that only the store knows, without "catalog"', async () => {
    const { folder, options, install } = await world();
    const { urn } = await install('bob/pkg/tool');
    const text = readFileSync(join(folder, 'depot.toml'), 'utf8');
    expect(text.match(/^\[.*|catalog/gm)).toEqual(['[providers.ada]', '[providers.bob]']);
    expect((await core.installProject(scratch(), { ...options, frozen: true })).urn).toBe(urn);
  });

  it('changes no file if a key is in the way', async () => {
    const { folder, install } = await world();
    writeTree({ 'keys/bob.pub': 'another' }, folder);
    await expect(install('bob/pkg/tool')).rejects.toMatchObject({ code: 'key-exists' });
    expect(readdirSync(join(folder, 'keys'))).toEqual(['bob.pub']);
    expect([readFileSync(join(folder, 'depot.toml'), 'utf8'), existsSync(join(folder, 'depot.lock'))]).toEqual([
      'board = "linux"',
      false,
    ]);
  });
});
