import { type CreateResult, createFromRecipes } from '@eris-depot/core';
import { defineCommand } from '../command.js';
import { JOBS_OPTION } from '../options/jobs.js';
import { counted, unchangedSuffix } from '../output/amounts.js';
import { table } from '../output/table.js';

function stateRow({ recipe, version, state, ports, fault }: NonNullable<CreateResult['recipes']>[number]): string[] {
  return [recipe, version ?? '-', state, fault ?? ports.join(' ')];
}

export default defineCommand({
  group: 'From source',
  summary: 'Make archives from Genode recipes',
  operands: {
    archive: {
      count: 'any',
      describe: '<user>/<api|src|raw|pkg>/<name>, a pattern such as "ada/pkg/test-*", or <user>/index/<Sculpt version>',
    },
  },
  options: {
    genode: { type: 'string', describe: 'The Genode checkout; by default $GENODE_DIR' },
    repos: { type: 'string', array: true, describe: 'A further repository with recipes, or a folder of them' },
    ports: { type: 'string', describe: 'The provider from whom to take ports that the checkout has not prepared' },
    'update-versions': { type: 'boolean', describe: 'Rewrite outdated hash files, with new versions' },
    'dry-run': { type: 'boolean', describe: 'Only show the outdated hash files' },
    list: { type: 'boolean', describe: 'Only show the state of the named recipes, or of all' },
    'keep-going': {
      type: 'boolean',
      alias: 'k',
      describe: 'Make all that can be made, such as what needs no missing port',
    },
    index: {
      type: 'string',
      describe: "The menu to make a Sculpt index from; by default a repository's run/sculpt/index",
    },
    only: { type: 'boolean', describe: 'Leave out what the named archives depend on' },
    replace: { type: 'boolean', describe: 'Rebind names that the store has with other content' },
    jobs: JOBS_OPTION,
  },
  examples: [
    ['depot create ada/pkg/test-log --genode ~/genode', 'Make a pkg and all that it depends on'],
    [
      'depot create ada/pkg/hello --genode ~/genode --repos ~/hello --update-versions',
      'Give changed recipes new versions',
    ],
    ['depot create ada/index/26.04 --index menu.hid', 'Fill in the versions of a Sculpt index, and make what it lists'],
    ['depot create --list "pkg/test-*"', 'See which recipes are outdated or need a port'],
  ],
  async run({ archive, ...options }, { store, output, task }): Promise<void> {
    const result = await createFromRecipes(store, archive, { ...task, ...options });
    const { archives, outdated, problems, recipes = [] } = result;
    if (options.list) return output.result(result, table(recipes.map(stateRow)));
    const changes = table(outdated.map(({ recipe, from, to, file }) => [recipe, `${from ?? '(new)'} -> ${to}`, file]));
    output.result(result, options.dryRun ? changes : archives.map(({ path }) => path));
    if (problems.length > 0 && !options.keepGoing) return;
    if (options.dryRun) return output.note(`${counted(outdated.length, 'hash file')} to update; nothing was changed`);
    for (const change of options.updateVersions ? changes : []) output.note(`updated ${change}`);
    const blocked = recipes.filter(({ state }) => state === 'blocked').map(({ recipe }) => recipe);
    if (blocked.length > 0) output.note(`left out, since they list what was not made: ${blocked.join(', ')}`);
    const unchanged = archives.filter(({ status }) => status === 'unchanged').length;
    output.note(`created ${counted(archives.length - unchanged, 'archive')}${unchangedSuffix(unchanged)}`);
  },
});
