// A newcomer's first project, on a mirror that Genode's own tool wrote and nginx serves.
import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { newDepot } from '../support/depot.js';
import { scratch, writeTree } from '../support/folders.js';
import { gnupg } from '../support/gnupg.js';
import { notBuilt, outsideFolder } from '../support/reference.js';
import { freePorts, nginx } from '../support/servers.js';
import { lacks } from '../support/tools.js';

const [genode, built] = [outsideFolder('GENODE_DIR'), outsideFolder('GENODE_DEPOT')];
const NEEDED = ['pkg/test-log', 'bin/x86_64/base-linux'];

describe.skipIf(!genode || notBuilt(...NEEDED) || lacks('gpg', 'make', 'nginx', 'xz'))(
  "on Genode's own kind of mirror",
  () => {
    const [published, repository] = [scratch(), scratch()];
    let [listing, plain, pubkey] = [];

    beforeAll(async () => {
      const gpg = gnupg();
      pubkey = gpg.exported('--export', gpg.newKey('genodelabs'));
      // With this repository alone, the tool does not see the address and the key of the real genodelabs.
      writeTree({ 'sculpt/depot/genodelabs/pubkey': fs.readFileSync(pubkey) }, repository);
      const [pkg, base] = NEEDED.map(
        (name) =>
          `genodelabs/${name}/${fs.readdirSync(join(built, 'genodelabs', name)).findLast((entry) => !entry.endsWith('.hash'))}`,
      );
      const env = {
        PATH: process.env.PATH,
        GNUPGHOME: gpg.home,
        REPOSITORIES: repository,
        DEPOT_DIR: built,
        PUBLIC_DIR: published,
        SQ: 'false',
      };
      execFileSync(join(genode, 'tool/depot/publish'), [pkg.replace('/pkg/', '/pkg/x86_64/'), base], {
        env,
        stdio: ['ignore', 'pipe', 'pipe'],
      });
      [listing, plain] = await freePorts(2);
      const server = (port, autoindex) =>
        `server { listen 127.0.0.1:${port}; root ${published}; autoindex ${autoindex}; }`;
      await nginx(listing, server(listing, 'on') + server(plain, 'off'));
    }, 300_000);

    it.each([
      ["the server's listing", () => [listing, '']],
      ['the recipes of a checkout', () => [plain, genode]],
    ])(
      'init, install and run boot test-log, with the versions from %s',
      async (_, setting) => {
        const [port, GENODE_DIR] = setting();
        const depot = newDepot({ cwd: scratch(), env: { GENODE_DIR, GOA_DIR: scratch() } });
        await depot.ok('provider', 'add', 'genodelabs', '--url', `http://127.0.0.1:${port}`, '--pubkey', pubkey);
        await depot.ok('init', 'genodelabs/pkg/test-log', '--board', 'linux');
        await depot.ok('install');
        expect((await depot.ok('run', '--until', 'Test done')).stdout).toContain('Test done');
      },
      120_000,
    );
  },
);
