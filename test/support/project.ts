// A provider who releases packages on a loopback server, and projects that use her.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { newDepot } from './depot.js';
import { PROJECT, scratch, writeTree } from './folders.js';
import { mirror, quickKey } from './mirror.js';

/** The files of a pkg with its src and its binaries for x86_64. */
export function packageFiles(name, version, { user = 'ada', content = `${name} ${version}`, lists = '' } = {}) {
  const runtime = `runtime | ram: 2M | caps: 100 | binary: ${name}\n+ requires | + timer\n+ provides | + gui\n+ content | + rom ${name}\n-\n`;
  return {
    [`${user}/pkg/${name}/${version}/README`]: `\n  The ${name} program\n\nMore words.\n`,
    [`${user}/pkg/${name}/${version}/archives`]: `${user}/src/${name}/${version}\n${lists}`,
    [`${user}/pkg/${name}/${version}/runtime`]: runtime,
    [`${user}/src/${name}/${version}/used_apis`]: '',
    [`${user}/bin/x86_64/${name}/${version}/${name}`]: content,
  };
}

export async function newProvider(user = 'ada') {
  const [key, folder, depot] = [await quickKey(user), scratch(), newDepot()];
  const site = await mirror(folder);
  const publish = (...words) => depot.ok('publish', ...words, '--to', folder, '--key', key.secret);
  /** Publishes every pkg among these files. */
  const release = async (files, ...flags) => {
    await depot.ok('add', writeTree(files), ...flags.filter((flag) => flag === '--replace'));
    const pkgs = new Set(Object.keys(files).flatMap((name) => name.match(/^[^/]+\/pkg\/[^/]+\/[^/]+/) ?? []));
    await publish(...pkgs, '--arch', 'x86_64', ...flags);
  };
  const releaseGreeter = async () => {
    await depot.ok('add', join(PROJECT, 'fixtures/depot'));
    await publish('ada/pkg/greeter', '--board', 'linux');
  };
  const table = `[providers.${user}]\nurls = ["${site.url}"]\npubkey = "${user}.pub"\n`;
  /** A new project folder with these settings and this provider. */
  const project = (settings, files = {}) =>
    writeTree({ 'depot.toml': `${settings}\n${table}`, [`${user}.pub`]: readFileSync(key.pubkey), ...files });
  return { key, folder, site, depot, table, publish, release, releaseGreeter, project };
}

export const lockOf = (folder) => readFileSync(join(folder, 'depot.lock'), 'utf8');

export const lockedPaths = (folder) => lockOf(folder).match(/^\w+\/\S+/gm);
