import { fetchClosure } from '@eris-depot/core/remote/fetch/closure';
import { defineCommand } from '../command.js';

export default defineCommand({
  operands: { urn: { describe: 'a closure URN' } },
  options: { from: { type: 'string', array: true, demandOption: true, describe: 'A mirror: a folder or a URL' } },
  examples: [['depot fetch urn:eris:BIA… --from https://example.org/depot', 'Fetch a closure from any mirror']],
  async run(args, session): Promise<void> {
    const urn = await fetchClosure(await session.store(), args.urn, args.from, session.task);
    session.output.result({ urn }, [urn]);
  },
});
