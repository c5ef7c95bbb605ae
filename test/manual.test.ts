// Runs the commands that the README and the guide show. Those that name ~/genode need the real thing.
import { execFile } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { expect, it } from 'vitest';
import { DEPOT } from './support/depot.js';
import { PROJECT, scratch, writeTree } from './support/folders.js';
import { noReference, outsideFolder, unpackReference } from './support/reference.js';

const [realDepot, checkout] = [outsideFolder('GENODE_DEPOT'), outsideFolder('GENODE_DIR')];

const blocksOf = (page, language) =>
  [...readFileSync(join(PROJECT, page), 'utf8').matchAll(new RegExp(`^\`\`\`${language}\\n(.*?)^\`\`\``, 'gms'))].map(
    ([, block]) => block,
  );

/** Runs a script in an empty home, where ~/genode has the depot and the checkout that are given. */
async function runAtHome(script, depot, genode) {
  const home = writeTree({
    'bin/depot': { link: DEPOT },
    '.gitconfig': '[user]\nname = t\nemail = t@t\n',
    genode: null,
  });
  if (depot) symlinkSync(depot, join(home, 'genode/depot'));
  for (const name of genode ? ['repos', 'tool', 'LICENSE'] : [])
    symlinkSync(join(genode, name), join(home, 'genode', name));
  const env = { HOME: home, PATH: `${home}/bin:${process.env.PATH}` };
  return (
    await promisify(execFile)('bash', ['-ec', `exec 2>&1\n${script}`], { cwd: scratch(), env }).catch((error) =>
      expect.fail(error.stdout),
    )
  ).stdout;
}

const guide = blocksOf('docs/guides/store.md', 'sh');
const [project, colleague, provider] = blocksOf('README.md', 'console');
const typed = [provider, project, colleague]
  .join('')
  .split('\n')
  .flatMap((line) => line.match(/^\$ (.*)/)?.[1] ?? []);

it("the guide's commands work on the small depot", async () => {
  expect(await runAtHome(guide.filter((block) => !block.includes('~/genode')).join(''))).toContain(
    '0 errors, 1 warning',
  );
});

it.skipIf(!realDepot || !checkout)("the guide's commands work on real Genode", async () => {
  expect(await runAtHome(guide.join(''), realDepot, checkout)).toContain('2 passed, 0 failed');
});

it.skipIf(noReference)("the README's run works on Genode's recipes, up to the boot", async () => {
  const depot = unpackReference('genode/26.04/depot.tar.gz');
  expect(await runAtHome(typed.join('\n').replace(/depot run.*/, 'depot image'), depot)).toMatch(
    /wrote .*clone\/system/,
  );
});

it.skipIf(!realDepot)("the README's run boots real Genode", async () => {
  expect(await runAtHome(typed.join('\n'), realDepot)).toContain('Test done.');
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

it('every link between the pages leads somewhere', () => {
  const pages = [
    'README.md',
    'packages/eris/README.md',
    ...readdirSync(join(PROJECT, 'docs'), { recursive: true })
      .filter((name) => name.endsWith('.md'))
      .map((name) => `docs/${name}`),
  ];
  const links = pages.flatMap((page) =>
    [...readFileSync(join(PROJECT, page), 'utf8').matchAll(/\]\((?!https?:|#)([^)#]+)/g)].map(([, target]) =>
      join(dirname(page), target),
    ),
  );
  expect(links.filter((link) => !existsSync(join(PROJECT, link)))).toEqual([]);
  expect(links).toEqual(expect.arrayContaining(pages.slice(1)));
});
