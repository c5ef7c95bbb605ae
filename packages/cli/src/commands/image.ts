import { IMAGE_FORMATS, writeImage } from '@eris-depot/core';
import { defineCommand } from '../command.js';
import { CHECK_OPTIONS } from '../options/check.js';
import { IMAGE_OPTIONS } from '../options/image.js';
import { TARGET, TARGET_OPTIONS } from '../options/target.js';
import { counted, formatBytes } from '../output/amounts.js';
import { passphrasePrompt } from '../output/prompt.js';

export default defineCommand({
  group: 'Systems',
  summary: 'Build an image that boots',
  operands: { target: TARGET },
  options: {
    output: { type: 'string', alias: 'o', describe: 'Where to put the image; needed outside a project' },
    format: { type: 'string', choices: IMAGE_FORMATS, describe: 'The kind of image; by default dir' },
    ...TARGET_OPTIONS,
    ...CHECK_OPTIONS,
    ...IMAGE_OPTIONS,
    sculpt: {
      type: 'string',
      array: true,
      describe: 'Sculpt: one of depot=omit, log=core, date=YYYY-MM-DD and provider=USER',
    },
  },
  examples: [
    ['depot image genodelabs/pkg/test-log --board linux -o system', 'Make a folder that ./core starts'],
    [
      'depot image genodelabs/pkg/test-log --board pc --genode ~/genode --format iso -o test.iso',
      'Boot a PC by BIOS or UEFI',
    ],
    ['depot image init.config --module build/bin/app --board linux -o system', 'Boot a binary that was just compiled'],
    ['depot image genodelabs/pkg/wm --arch x86_64 --format depot-tar -o depot.tar', 'Pack the archives for Sculpt'],
    ['depot image default-pc.sculpt --genode ~/genode --format sculpt -o update', 'Make Sculpt OS, as an update'],
  ],
  async run({ target, ...options }, { store, output, task }): Promise<void> {
    const result = await writeImage(store, target, { ...task, ...options, askPassphrase: passphrasePrompt() });
    const { path, roms, size } = result;
    output.result(result);
    output.note(`wrote ${path} (${size === undefined ? counted(roms, 'ROM') : formatBytes(size)})`);
  },
});
