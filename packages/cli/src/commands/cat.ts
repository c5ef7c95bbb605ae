import { locateContent } from '@eris-depot/core/archive/locate';
import { whileReading } from '@eris-depot/core/archive/reader';
import { decode } from '@eris-depot/eris/node';
import { defineCommand } from '../command.js';

export default defineCommand({
  operands: {
    content: { describe: "a URN, ARCHIVE/FILE, or URN/PATH for a file below an archive's or a closure's URN" },
  },
  options: {},
  examples: [['depot cat genodelabs/pkg/wm/runtime', 'Print the runtime of the newest version of a pkg']],
  async run({ content }, session): Promise<void> {
    const reader = await session.reader();
    const { capability, size } = await locateContent(reader, content, session.task);
    await session.output
      .bytes(decode(capability, reader.blocks, { size, signal: session.task.signal }))
      .catch(whileReading(content));
  },
});
