import { pruneMirror } from '@eris-depot/core';
import { defineCommand } from '../command.js';
import { WRITABLE_MIRROR } from '../options/mirror.js';
import { SIGNING_OPTIONS } from '../options/signing.js';
import { TRANSFER_OPTIONS } from '../options/transfer.js';
import { counted, filesAndBytes } from '../output/amounts.js';
import { passphrasePrompt } from '../output/prompt.js';

export default defineCommand({
  group: 'Mirrors',
  summary: 'Withdraw older versions, and delete what nothing kept needs',
  operands: { target: WRITABLE_MIRROR, urn: { describe: 'A closure to give up', count: 'any' } },
  options: {
    'keep-latest': {
      type: 'number',
      describe: 'Withdraw all but this many versions of each archive, sparing what those need',
    },
    grace: {
      type: 'string',
      describe: 'Spare what a client or a cache may have begun to read within this time; by default 7d',
    },
    'dry-run': { type: 'boolean', describe: 'Say what would go, and change nothing' },
    ...SIGNING_OPTIONS,
    ...TRANSFER_OPTIONS,
  },
  examples: [
    ['depot mirror prune public --keep-latest 3 --key keys/secret.asc', 'Keep three versions of each archive'],
    ['depot mirror prune copy', 'Delete from a copy what its source has given up'],
  ],
  async run({ target, urn, ...options }, { store, output, task }): Promise<void> {
    const result = await pruneMirror(store, target, {
      ...task,
      ...options,
      urns: urn,
      askPassphrase: passphrasePrompt(),
    });
    const { withdrawn, deleted, spared } = result;
    const [withdrew, removed] = options.dryRun ? ['would withdraw', 'delete'] : ['withdrew', 'deleted'];
    output.result(result, [...withdrawn]);
    output.note(`${withdrew} ${counted(withdrawn.length, 'name')} and ${removed} ${filesAndBytes(deleted)}`);
    if (spared.files > 0) output.note(`${filesAndBytes(spared)} are spared for now`);
  },
});
