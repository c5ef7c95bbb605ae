import { updateDevice } from '@eris-depot/core';
import { defineCommand } from '../command.js';
import { CHECK_OPTIONS } from '../options/check.js';
import { DISK, ROLE_OPTIONS } from '../options/device.js';
import { LINK_OPTIONS } from '../options/image.js';
import { TARGET, TARGET_OPTIONS } from '../options/target.js';
import { counted, formatBytes } from '../output/amounts.js';
import { passphrasePrompt } from '../output/prompt.js';

export default defineCommand({
  group: 'Systems',
  summary: 'Put a new version into the idle slot of a disk, for one try',
  operands: { disk: DISK, target: TARGET },
  options: {
    output: { type: 'string', alias: 'o', describe: 'Leave the disk alone, and write a file for the running system' },
    key: { type: 'string', describe: 'The secret key that the disk was made with' },
    ...ROLE_OPTIONS,
    ...TARGET_OPTIONS,
    ...CHECK_OPTIONS,
    ...LINK_OPTIONS,
  },
  examples: [
    ['depot device update /dev/sdb', "Update a device's disk to the project's system"],
    [
      'depot device update v1.img --key keys/secret.asc -o device.update',
      'Make the update for devices that run v1.img',
    ],
  ],
  async run({ disk, target, ...options }, { store, output, task }): Promise<void> {
    const result = await updateDevice(store, disk, target, { ...task, ...options, askPassphrase: passphrasePrompt() });
    const { slot, changed, blocks, reused, bytes } = result;
    const amounts = `${formatBytes(bytes)}: ${counted(blocks, 'new block')}, ${reused} reused`;
    output.result(result);
    if (slot === null) output.note(`wrote ${options.output} (${amounts})${changed ? '' : '; it changes nothing'}`);
    else if (changed) output.note(`wrote slot ${slot} of ${disk} (${amounts}); the next boot tries it`);
    else output.note(`slot ${slot} of ${disk} has this version already`);
  },
});
