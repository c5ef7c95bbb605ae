import { copyMirror } from '@eris-depot/core';
import { defineCommand } from '../command.js';
import { ANY_MIRROR, WRITABLE_MIRROR } from '../options/mirror.js';
import { TRANSFER_OPTIONS } from '../options/transfer.js';
import { counted, filesAndBytes } from '../output/amounts.js';

export default defineCommand({
  group: 'Mirrors',
  summary: 'Bring a mirror up to date from another, and mend it',
  operands: { from: ANY_MIRROR, to: WRITABLE_MIRROR },
  options: TRANSFER_OPTIONS,
  examples: [['depot mirror copy https://example.org/depot /srv/depot', 'Make a mirror, or fetch what is new for it']],
  async run({ from, to, ...options }, { store, output, task }): Promise<void> {
    const result = await copyMirror(store, from, to, { ...task, ...options });
    const { providers, written, mended } = result;
    output.result(result, []);
    output.note(
      `wrote ${filesAndBytes(written)}${mended > 0 ? `, and so mended ${counted(mended, 'damaged file')}` : ''}`,
    );
    if (providers.length > 0) output.note(`the copy is up to date for ${providers.join(', ')}`);
  },
});
