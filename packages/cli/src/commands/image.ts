import { buildImage } from '@eris-depot/core/image/build';
import { defineCommand } from '../command.js';
import { counted } from '../output/amounts.js';
import { SYSTEM, systemOf } from '../system.js';
import { TARGET_OPTIONS } from '../target.js';

export default defineCommand({
  operands: { target: SYSTEM },
  options: {
    output: { type: 'string', alias: 'o', demandOption: true, describe: 'Where to put the image' },
    format: { type: 'string', choices: ['dir'], default: 'dir', describe: 'The kind of image' },
    ...TARGET_OPTIONS,
  },
  examples: [['depot image genodelabs/pkg/test-log --board linux -o system', 'Make a folder that ./core starts']],
  async run(args, session): Promise<void> {
    const system = await systemOf(args, session);
    await buildImage(system, args.output, session.task);
    session.output.result({ path: args.output, format: args.format, urn: system.closure });
    session.output.note(`wrote ${args.output} with ${counted(Object.keys(system.map.roms).length, 'ROM')}`);
  },
});
