// The random lifetime of a provider who began with the first release, with a copy, kills, and clients of every age.
// DEPOT_TEST_SEED and DEPOT_TEST_STEPS choose another lifetime, or a longer one.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import * as core from '../../dist/core.js';
import { PROJECT } from '../support/folders.js';
import { killedAt } from '../support/kills.js';
import { copyOf, quickKey } from '../support/mirror.js';
import { noise } from '../support/noise.js';
import { appFiles, appPaths, clientAt, newPlace, providerAt } from '../support/places.js';

const { DEPOT_TEST_SEED: SEED = '1', DEPOT_TEST_STEPS: STEPS = '30' } = process.env;
const FIRST_RELEASE = join(PROJECT, 'fixtures/releases/dfc6439');

let draws = 0;
const below = (count) => noise(4, `${SEED} ${draws++}`).readUInt32LE() % count;
const oneOf = (items) => items[below(items.length)];
const pkgOf = (version) => `ada/pkg/x86_64/app/${version}`;

/** The options of the library as the command takes them. */
const flagsOf = (options) =>
  Object.entries(options).flatMap(([name, value]) => {
    const flag = name.replace(/[A-Z]/, (letter) => `-${letter.toLowerCase()}`);
    return typeof value === 'boolean' ? `--${value ? '' : 'no-'}${flag}` : [`--${flag}`, String(value)];
  });

class Lifetime {
  keys = [{ secret: join(FIRST_RELEASE, 'keys/secret.asc'), pubkey: join(FIRST_RELEASE, 'keys/pubkey') }];
  /** The versions that the catalog offers, and the closures that are published by URN. */
  offered = [];
  closures = [];
  clients = [];
  kills = 0;
  /** The places that have not finished a change of key. Their tarballs cannot all be signed again in one step. */
  #changingKey = new Set();
  #version = 0;

  async begin() {
    [this.origin, this.copy] = [await newPlace('a folder'), await newPlace('a folder')];
    fs.cpSync(join(FIRST_RELEASE, 'published'), this.origin.at, { recursive: true });
    this.ada = providerAt(this.origin, this.keys[0]);
    this.host = await clientAt(this.keys[0], this.copy);
    // A store that the first release wrote, and that has seen a head of that time.
    this.clients.push(await clientAt(this.keys[0], this.origin, { store: copyOf(join(FIRST_RELEASE, 'store')) }));
    await this.release();
    await this.host.copy(this.origin, this.copy);
  }

  get signing() {
    return { key: this.keys.at(-1).secret };
  }

  /** Now and then the command is killed first. Whatever was offered before and is meant to stay must be there then. */
  async mayKill(place, words, options) {
    const store = place === this.copy ? this.host.store : this.ada.store;
    if (below(5) >= 2 || !(await killedAt(1 + below(oneOf([4, 16, 30])), place, store, ...words, ...flagsOf(options))))
      return false;
    this.kills++;
    await this.check();
    return true;
  }

  async #add() {
    await this.ada.add(appFiles(++this.#version));
    return this.#version;
  }

  async release() {
    const version = await this.#add();
    const options = { ...this.signing, compact: below(3) > 0, classic: below(2) > 0, effort: oneOf(['fast', 'best']) };
    if (this.offered.length > 0)
      await this.mayKill(this.origin, ['publish', pkgOf(version), '--to', this.origin.at], options);
    await this.ada.publish([pkgOf(version)], options);
    this.offered.push(version);
  }

  /** After a kill, nobody runs this one again. */
  async publishByUrn() {
    const pkg = pkgOf(await this.#add());
    if (await this.mayKill(this.origin, ['publish', pkg, '--to', this.origin.at], {})) return;
    this.closures.push((await this.ada.publish([pkg], { key: undefined })).urn);
  }

  async withdraw() {
    if (this.offered.length < 2) return this.release();
    const paths = appPaths(this.offered.splice(below(this.offered.length), 1)[0]);
    await this.mayKill(this.origin, ['withdraw', ...paths, '--to', this.origin.at], this.signing);
    await this.ada.withdraw(paths, this.signing);
  }

  async prune() {
    const options = { ...this.signing, keepLatest: 1 + below(3), grace: oneOf(['0', '0', '1h']) };
    this.offered = this.offered.slice(-options.keepLatest);
    await this.mayKill(this.origin, ['mirror', 'prune', this.origin.at], options);
    await this.ada.prune({ ...options, urns: this.closures.splice(0, below(2)) });
  }

  async renew() {
    const options = { ...this.signing, expires: oneOf(['30d', 'never']) };
    await this.mayKill(this.origin, ['mirror', 'renew', this.origin.at], options);
    await this.ada.renew(options);
  }

  async rotate() {
    const next = await quickKey('ada');
    this.#changingKey.add(this.origin).add(this.copy);
    await this.mayKill(this.origin, ['key', 'rotate', 'ada', '--to', this.origin.at], {
      ...this.signing,
      newKey: next.secret,
    });
    await this.ada.rotate(next, this.signing);
    this.keys.push(next);
    this.#changingKey.delete(this.origin);
  }

  async copyAll({ mayKill = true } = {}) {
    if (mayKill && (await this.mayKill(this.copy, ['mirror', 'copy', this.origin.at, this.copy.at], {}))) return;
    expect((await this.host.copy(this.origin, this.copy)).failed).toEqual([]);
    this.#changingKey.delete(this.copy);
    await this.#fetch(await clientAt(oneOf(this.keys), this.copy), this.copy);
  }

  async pruneCopy() {
    if (!(await this.mayKill(this.copy, ['mirror', 'prune', this.copy.at], { grace: 0 })))
      await core.pruneMirror(this.host.store, this.copy.at, { grace: 0 });
    await this.#verify(this.copy);
  }

  /** A client that joins now, with a key of any time. It may never fetch again until the end. */
  async join() {
    this.clients.push(await clientAt(oneOf(this.keys), ...oneOf([[this.origin], [this.copy, this.origin]])));
    await this.#fetch(this.clients.at(-1), this.origin);
  }

  async #fetch(client, place) {
    const version = oneOf(this.offered);
    await client.app(version);
    const [own, theirs] = [await core.listArchives(client.store), await core.listArchives(this.ada.store)];
    const ofVersion = (archives) => archives.filter(({ path }) => appPaths(version).includes(path));
    expect(ofVersion(own)).toEqual(ofVersion(theirs));
    if (this.closures.length > 0) await client.fetch([oneOf(this.closures)], { from: [place.at] });
  }

  async #verify(place) {
    const { damage, unavailable } = await this.host.verify(place);
    const isExpected = ({ message }) => this.#changingKey.has(place) && /\.xz .*not made by the key/.test(message);
    expect([...unavailable, ...damage.filter((fault) => !isExpected(fault))]).toEqual([]);
  }

  async check(clients = [oneOf(this.clients)]) {
    for (const place of [this.origin, this.copy]) await this.#verify(place);
    for (const client of clients) await this.#fetch(client, this.origin);
  }
}

it(`a provider's lifetime loses nothing and fails no fetch (seed ${SEED})`, { timeout: 6000 * STEPS }, async () => {
  const life = new Lifetime();
  await life.begin();
  const kinds = [
    'release',
    'release',
    'publishByUrn',
    'withdraw',
    'prune',
    'renew',
    'rotate',
    'copyAll',
    'pruneCopy',
    'join',
  ];
  const steps = [];
  for (let ahead = []; steps.length < Number(STEPS); ) {
    if (ahead.length === 0) ahead = [...kinds];
    steps.push(...ahead.splice(below(ahead.length), 1));
    await life[steps.at(-1)]().catch((cause) => Promise.reject(new Error(`after ${steps.join(', ')}`, { cause })));
  }
  expect(life.kills).toBeGreaterThan(steps.length / 10);

  const { origin, copy, ada, host } = life;
  await ada.prune({ ...life.signing });
  await life.copyAll({ mayKill: false });
  await core.pruneMirror(host.store, copy.at, { grace: 0 });
  await life.check([...life.clients, ...(await Promise.all(life.keys.map((key) => clientAt(key, copy))))]);
  expect((await life.clients[0].offered()).filter((path) => path.includes('/app/')).sort()).toEqual(
    life.offered.flatMap(appPaths).sort(),
  );
  expect(await copy.names(/^bundles\/(closures|\w\w)\//)).toEqual(await origin.names(/^bundles\/(closures|\w\w)\//));
  for (const { at } of [origin, copy])
    expect(fs.readdirSync(at, { recursive: true }).filter((name) => name.endsWith('.tmp'))).toEqual([]);
});
