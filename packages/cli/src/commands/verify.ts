import type { Detail, Notice } from '@eris-depot/core/errors';
import { doubtAboutNames, repairStore } from '@eris-depot/core/store/repair';
import { type Damage, verifyStore } from '@eris-depot/core/store/verify';
import { defineCommand } from '../command.js';
import { counted } from '../output/amounts.js';

function describe({ owner, files }: Damage, needsRepair: boolean): Notice {
  return {
    code: 'damaged-archive',
    message: `${owner} is damaged`,
    details: files.map((file): Detail => ['lost', file === '.' ? 'all of it' : `${owner}/${file}`]),
    hint: `${needsRepair ? 'run "depot verify --repair", then ' : ''}add or fetch it again, or remove it`,
  };
}

export default defineCommand({
  operands: {},
  options: {
    repair: {
      type: 'boolean',
      describe: 'Rebuild the index, and set damaged blocks aside so that add or fetch heals them',
    },
  },
  examples: [
    ['depot verify', 'Check every block of the store'],
    ['depot verify --repair', 'Mend what can be mended, and list what has to be added or fetched again'],
  ],
  async run({ repair }, session): Promise<void> {
    const { output } = session;
    const store = await session.store();
    const result = await (repair ? repairStore : verifyStore)(store, session.task);
    const open = repair ? [] : result.faults;
    const doubt = doubtAboutNames(store.folder);
    const ok = !doubt && open.length === 0 && result.damaged.length === 0;
    const faults = result.faults.map(({ code, message }) => ({ code, message, repaired: repair === true }));
    output.result(
      { ok, ...result, faults },
      ok ? [`ok: ${counted(result.archives, 'archive')}, ${counted(result.blocks, 'block')}`] : [],
    );
    if (doubt) output.problem(doubt);
    if (repair) for (const { message } of result.faults) output.note(`repaired: ${message}`);
    for (const problem of [...open, ...result.damaged.map((damage) => describe(damage, open.length > 0))])
      output.problem(problem);
  },
});
