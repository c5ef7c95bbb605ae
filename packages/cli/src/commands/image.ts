import { statSync } from 'node:fs';
import { isUrn } from '@eris-depot/core/archive/closure';
import { buildImage, IMAGE_FORMATS } from '@eris-depot/core/image/build';
import { closureAsSystem } from '@eris-depot/core/image/depot-tar';
import { defineCommand, refuseOptions, UsageError } from '../command.js';
import { IMAGE_OPTIONS, imageOptions, withRomStoreIfAsked } from '../options/image.js';
import { resolveTarget, SCENARIO_ONLY, TARGET, TARGET_OPTIONS } from '../options/target.js';
import { counted, formatBytes } from '../output/amounts.js';

export default defineCommand({
  operands: { target: TARGET },
  options: {
    output: { type: 'string', alias: 'o', demandOption: true, describe: 'Where to put the image' },
    format: { type: 'string', choices: IMAGE_FORMATS, default: 'dir', describe: 'The kind of image' },
    ...TARGET_OPTIONS,
    ...IMAGE_OPTIONS,
  },
  examples: [
    ['depot image genodelabs/pkg/test-log --board linux -o system', 'Make a folder that ./core starts'],
    [
      'depot image genodelabs/pkg/test-log --board pc --genode ~/genode --format iso -o test.iso',
      'Boot a PC by BIOS or UEFI',
    ],
    ['depot image genodelabs/pkg/wm --arch x86_64 --format depot-tar -o depot.tar', 'Pack the archives for Sculpt'],
  ],
  async run(args, session): Promise<void> {
    const { target, format, output: path } = args;
    if (args['rom-store'] && (format.endsWith('-tar') || format === 'eris-iso')) {
      throw new UsageError(`--rom-store is for images that boot, and the format ${format} does not`);
    }
    if (path === '-') throw new UsageError('an image cannot go to standard output', 'give -o a path');
    const isWholeClosure = format === 'depot-tar' && isUrn(target) && !args.board && !args.pkg;
    if (isWholeClosure) refuseOptions(args, SCENARIO_ONLY, 'a closure');
    const system = isWholeClosure
      ? await closureAsSystem(await session.reader(), target, args.arch, session.task)
      : await withRomStoreIfAsked(await resolveTarget(args, session), args, session);
    await buildImage(system, format, path, imageOptions(args, session));
    const amount =
      format === 'dir' ? counted(Object.keys(system.map.roms).length, 'ROM') : formatBytes(statSync(path).size);
    session.output.result({ path, format, urn: system.closure });
    session.output.note(`wrote ${path} (${amount})`);
    if (format === 'dir' && /\.(iso|tar|img|elf)$/.test(path)) {
      const hint = `for a file, add --format with one of ${IMAGE_FORMATS.filter((other) => other !== 'dir').join(', ')}`;
      session.output.warning({ code: 'folder-named-as-file', message: `${path} is a folder, despite its name`, hint });
    }
  },
});
