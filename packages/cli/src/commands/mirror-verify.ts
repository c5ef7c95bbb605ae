import { verifyMirror } from '@eris-depot/core';
import { defineCommand } from '../command.js';
import { ANY_MIRROR } from '../options/mirror.js';
import { TRANSFER_OPTIONS } from '../options/transfer.js';
import { counted, formatBytes } from '../output/amounts.js';

export default defineCommand({
  group: 'Mirrors',
  summary: 'Read all of a mirror, and name what a client could not get',
  operands: { target: ANY_MIRROR },
  options: TRANSFER_OPTIONS,
  examples: [['depot mirror verify https://example.org/depot', 'Check a mirror as its clients see it']],
  async run({ target, ...options }, { store, output, task }): Promise<void> {
    const result = await verifyMirror(store, target, { ...task, ...options });
    const { archives, closures, bytes, unavailable, damage } = result;
    const verdict = damage.length === 0 ? 'nothing is damaged' : `${counted(damage.length, 'fault')}`;
    output.result(result, [...unavailable]);
    output.note(
      `read ${counted(archives, 'archive')} and ${counted(closures, 'closure')}, ${formatBytes(bytes)}: ${verdict}`,
    );
  },
});
