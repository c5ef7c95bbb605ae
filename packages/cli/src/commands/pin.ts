import { pinSystem } from '@eris-depot/core/resolve/formats/pin';
import { defineCommand } from '../command.js';
import { resolveTarget, TARGET, TARGET_OPTIONS } from '../options/target.js';
import { counted } from '../output/amounts.js';

export default defineCommand({
  operands: { target: TARGET },
  options: {
    to: { type: 'string', demandOption: true, describe: 'The folder for the ROMs, their routes and their manifest' },
    ...TARGET_OPTIONS,
    syntax: { type: 'string', choices: ['xml', 'hid'], default: 'xml', describe: 'The syntax of the routes' },
  },
  examples: [
    ['depot pin genodelabs/pkg/wm --arch x86_64 --to pinned', 'Tie each binary to the exact libraries of its pkg'],
  ],
  async run(args, session): Promise<void> {
    const system = await resolveTarget(args, session);
    const roms = await pinSystem(system, args.to, { ...session.task, syntax: args.syntax });
    session.output.result({ path: args.to, roms });
    session.output.note(`wrote ${args.to} with ${counted(Object.keys(roms).length, 'ROM')}`);
  },
});
