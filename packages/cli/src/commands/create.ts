import { createFromRecipes } from '@eris-depot/core';
import { defineCommand } from '../command.js';
import { JOBS_OPTION } from '../options/jobs.js';
import { counted, unchangedSuffix } from '../output/amounts.js';
import { table } from '../output/table.js';

export default defineCommand({
  group: 'From source',
  summary: 'Make archives from Genode recipes',
  operands: {
    archive: { count: 'many', describe: '<user>/<api|src|raw|pkg>/<name>, or a pattern such as "ada/pkg/test-*"' },
  },
  options: {
    genode: { type: 'string', demandOption: true, describe: 'The Genode checkout' },
    repos: { type: 'string', array: true, describe: 'A further repository with recipes, or a folder of them' },
    'update-versions': { type: 'boolean', describe: 'Rewrite outdated hash files, with new versions' },
    'dry-run': { type: 'boolean', describe: 'Only show the outdated hash files' },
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
  ],
  async run({ archive, ...options }, { store, output, task }): Promise<void> {
    const result = await createFromRecipes(store, archive, { ...task, ...options });
    const { archives, outdated, problems } = result;
    const changes = table(outdated.map(({ recipe, from, to, file }) => [recipe, `${from ?? '(new)'} -> ${to}`, file]));
    output.result(result, options.dryRun ? changes : archives.map(({ path }) => path));
    if (problems.length > 0) return;
    if (options.dryRun) return output.note(`${counted(outdated.length, 'hash file')} to update; nothing was changed`);
    for (const change of changes) output.note(`updated ${change}`);
    const unchanged = archives.filter(({ status }) => status === 'unchanged').length;
    output.note(`created ${counted(archives.length - unchanged, 'archive')}${unchangedSuffix(unchanged)}`);
  },
});
