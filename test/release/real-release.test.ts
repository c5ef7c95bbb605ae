// Releases with real Genode: its sources, its builder and its tools for ports.
import { execFile, execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { describe, expect, test } from 'vitest';
import { newDepot } from '../support/depot.js';
import { scratch, snapshot, writeTree } from '../support/folders.js';
import { clientOf, mirror } from '../support/mirror.js';
import { newProvider } from '../support/project.js';
import { notBuilt, outsideFolder } from '../support/reference.js';

const [GENODE, DEPOT, BUILDER] = ['GENODE_DIR', 'GENODE_DEPOT', 'GENODE_BUILDER'].map(outsideFolder);
const MINUTES = 60_000;

describe.skipIf(!GENODE || !DEPOT || !BUILDER)('with real Genode', () => {
  test.skipIf(notBuilt('bin/x86_64/base-linux', 'bin/x86_64/init', 'bin/x86_64/test-log'))(
    'a vendored project is rebuilt from its sources, with no mirror, to the same image',
    async () => {
      const provider = await newProvider('genodelabs');
      await provider.depot.ok('add', DEPOT);
      await provider.publish('genodelabs/pkg/test-log', '--board', 'linux', '--compact', '--effort', 'fast');
      const folder = provider.project(
        'board = "linux"\npackages = ["acme/pkg/hello", "genodelabs/pkg/test-log"]\n[sources]\n"acme/pkg/hello" = "hello/pkg"\n"acme/src/hello" = "hello/src"',
        {
          'hello/pkg/README': 'Says hello\n',
          'hello/pkg/archives': 'acme/src/hello\n',
          'hello/pkg/runtime':
            'runtime | ram: 2M | caps: 100 | binary: hello\n+ content\n  + rom ld.lib.so\n  + rom hello\n-\n',
          'hello/src/LICENSE': 'MIT\n',
          'hello/src/used_apis': 'genodelabs/api/base\n',
          'hello/src/src/hello/target.mk': 'TARGET = hello\nSRC_CC = main.cc\nLIBS = base\n',
          'hello/src/src/hello/main.cc':
            '#include <base/component.h>\n#include <base/log.h>\nvoid Component::construct(Genode::Env &) { Genode::log("shipped"); }\n',
        },
      );
      const bob = newDepot({ cwd: folder });
      await bob.ok('install');
      const first = await bob.json('image', '-o', join(scratch(), 'image'));
      await bob.ok('vendor', '--source');
      const clone = join(scratch(), 'five years later');
      fs.cpSync(folder, clone, { recursive: true });
      fs.rmSync(provider.folder, { recursive: true });
      provider.site.names.length = 0;

      const eve = newDepot({ cwd: clone });
      await eve.ok('install', '--frozen', '--offline', '--source');
      const second = await eve.json('image', '-o', join(scratch(), 'image'));
      expect(snapshot(second.path)).toEqual(snapshot(first.path));
      const { made } = JSON.parse(fs.readFileSync(join(second.path, '.depot-image.json'), 'utf8'));
      expect(made).toEqual({
        genode: fs.readFileSync(join(GENODE, 'VERSION'), 'utf8').trim(),
        compiler: expect.stringMatching(/\d+\.\d/),
      });

      // Of the provider's binaries only the small one is built again here, since base-linux and init take minutes.
      const small = provider.project('arch = "x86_64"\npackages = ["genodelabs/src/test-log"]');
      fs.cpSync(join(clone, 'vendor'), join(small, 'vendor'), { recursive: true });
      fs.copyFileSync(join(clone, 'depot.lock'), join(small, 'depot.lock'));
      const dan = newDepot({ cwd: small });
      const { urn } = await dan.json('install', '--offline');
      expect(await dan.json('build', 'depot.lock', '--with', BUILDER)).toMatchObject({
        urn,
        builds: [{ status: 'built' }],
      });
      expect(provider.site.names).toEqual([]);
    },
    10 * MINUTES,
  );

  test("a recipe gets the hash that Genode's tools give it, in a checkout that never prepared its port", async () => {
    const tarball = execFileSync('tar', [
      '-czf',
      '-',
      '-C',
      writeTree({ 'brush-1.2/brush.c': 'int brush;\n' }),
      'brush-1.2',
    ]);
    const upstream = await mirror(writeTree({ 'brush-1.2.tar.gz': tarball }));
    const sha = createHash('sha256').update(tarball).digest('hex');
    const prepared = writeTree({
      'repos/art/ports/brush.port': `LICENSE := MIT\nVERSION := 1.2\nDOWNLOADS := brush.archive\nURL(brush) := ${upstream.url}/brush-$(VERSION).tar.gz\nSHA(brush) := ${sha}\nDIR(brush) := src/lib/brush\n`,
      'repos/art/ports/brush.hash': 'unknown\n',
      'repos/art/recipes/src/paint/content.mk':
        'PORT_DIR := $(call port_dir,$(REP_DIR)/ports/brush)\ncontent:\n\tcp -r $(PORT_DIR)/src .\n\techo MIT > LICENSE\n',
      'repos/art/recipes/src/paint/used_apis': '',
      'repos/art/recipes/src/paint/hash': '2020-01-01 unknown\n',
    });
    for (const part of ['tool/ports', 'tool/depot'])
      fs.cpSync(join(GENODE, part), join(prepared, part), { recursive: true });
    const tool = (name, ...args) =>
      promisify(execFile)(join(prepared, 'tool', name), args, { env: { PATH: process.env.PATH } });
    await tool('ports/update_hash', 'brush');
    await tool('ports/prepare_port', 'brush');
    await tool('depot/extract', 'ada/src/paint', 'UPDATE_VERSIONS=1');
    const [version, hash] = fs
      .readFileSync(join(prepared, 'repos/art/recipes/src/paint/hash'), 'utf8')
      .trim()
      .split(' ');

    const ada = await newProvider();
    await ada.depot.ok('add', prepared, '--ports', 'ada');
    await ada.publish('ada/raw/port-*');
    const genode = scratch();
    for (const part of ['tool', 'repos']) fs.cpSync(join(prepared, part), join(genode, part), { recursive: true });
    const bob = await clientOf(ada.key, ada.site.url);
    const { archives } = await bob.json('create', 'bob/src/paint', '--genode', genode, '--ports', 'ada');
    expect(archives).toMatchObject([{ path: `bob/src/paint/${version}`, hash }]);
    expect((await bob.json('info', 'bob/src/paint', '--offline')).ports).toMatchObject([
      { version: '1.2', downloads: [{ sha }] },
    ]);
  });
});
