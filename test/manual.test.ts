// Runs the commands that the manual shows in blocks marked as sh.
import { execFile } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { expect, it } from 'vitest';
import { DEPOT, newDepot } from './support/depot.js';
import { PROJECT, scratch, writeTree } from './support/folders.js';
import { noReference, outsideFolder, unpackReference } from './support/reference.js';

const [realDepot, checkout] = [outsideFolder('GENODE_DEPOT'), outsideFolder('GENODE_DIR')];

const blocksOf = (page, language) =>
  [...readFileSync(join(PROJECT, page), 'utf8').matchAll(new RegExp(`^\`\`\`${language}\\n(.*?)^\`\`\``, 'gms'))].map(
    ([, block]) => block,
  );

/** Runs a script in an empty folder, for a user whose home has these files. */
async function runAtHome(script, files = {}) {
  const home = writeTree({ 'bin/depot': { link: DEPOT }, ...files });
  const env = { HOME: home, PATH: `${home}/bin:${process.env.PATH}` };
  return (
    await promisify(execFile)('bash', ['-ec', `exec 2>&1\n${script}`], { cwd: scratch(), env }).catch((error) =>
      expect.fail(error.stdout),
    )
  ).stdout;
}

/** The files by which a checkout names the provider genodelabs, here with a mirror on this machine. */
async function providerOf(archives) {
  const [depot, mirror, keys] = [newDepot(), scratch(), scratch()];
  await depot.ok('add', archives);
  await depot.ok('key', 'generate', 'genodelabs', '--to', keys);
  const signed = ['--to', mirror, '--key', join(keys, 'secret.asc'), '--compact', '--effort', 'fast', '--force'];
  await depot.ok('publish', 'genodelabs/pkg/test-log', '--board', 'linux', ...signed);
  return {
    'genode/repos/gems/sculpt/depot/genodelabs/pubkey': readFileSync(join(keys, 'pubkey')),
    'genode/repos/gems/sculpt/depot/genodelabs/download': `file://${mirror}\n`,
  };
}

it("the guides' commands work on the small depot", async () => {
  const blocks = ['store', 'publishing'].flatMap((name) => blocksOf(`docs/guides/${name}.md`, 'sh'));
  expect(await runAtHome(blocks.join(''))).toMatch(/\+config \| whom: Ada.*signed \d+ names of ada/s);
});

const start = blocksOf('docs/start.md', 'sh');

it.skipIf(noReference)("the start page works on Genode's archives, up to the boot", async () => {
  const script = start
    .slice(0, 2)
    .join('')
    .replace(/depot run.*/, 'depot image');
  const files = await providerOf(unpackReference('genode/26.04/depot.tar.gz'));
  expect(await runAtHome(script, files)).toMatch(/wrote .*system/);
});

it.skipIf(!realDepot || !checkout)('the start page works on real Genode', async () => {
  const links = ['VERSION', 'tool', 'repos/base'].map((name) => [`genode/${name}`, { link: join(checkout, name) }]);
  const said = await runAtHome(start.join(''), { ...Object.fromEntries(links), ...(await providerOf(realDepot)) });
  expect(said).toMatch(/Test done\..*1 passed, 0 failed/s);
});

it('npm start shows the main job', async () => {
  const { stdout } = await promisify(execFile)(process.execPath, ['scripts/tour.js'], { cwd: PROJECT });
  expect([...stdout.matchAll(/^\$ depot (\w+)/gm)].map(([, command]) => command)).toEqual([
    'add',
    'deps',
    'publish',
    'fetch',
    'resolve',
    'image',
  ]);
  expect(stdout).toContain('stand-in core, with the ROMs: config core greeter');
});

it('every link between the pages leads to a file, and to a heading of it', () => {
  const docs = readdirSync(join(PROJECT, 'docs'), { recursive: true }).filter((name) => name.endsWith('.md'));
  const pages = ['README.md', 'CONTRIBUTING.md', 'packages/eris/README.md', ...docs.map((name) => `docs/${name}`)];
  const read = (page) => readFileSync(join(PROJECT, page), 'utf8');
  const anchorsOf = (page) =>
    read(page)
      .match(/(?<=^#+ ).*/gm)
      .map((heading) =>
        heading
          .toLowerCase()
          .replace(/[^\w -]/g, '')
          .replaceAll(' ', '-'),
      );
  const links = pages.flatMap((page) =>
    [...read(page).matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)/g)].map(([, target, anchor]) => ({
      file: target ? join(dirname(page), target) : page,
      anchor,
    })),
  );
  const isDead = ({ file, anchor }) =>
    !existsSync(join(PROJECT, file)) || (anchor && !anchorsOf(file).includes(anchor));
  expect(links.filter(isDead)).toEqual([]);
  expect(links.map(({ file }) => file)).toEqual(expect.arrayContaining(pages));
});
