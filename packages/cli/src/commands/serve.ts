import { once } from 'node:events';
import { serveDepot } from '@eris-depot/core';
import { defineCommand } from '../command.js';

export default defineCommand({
  group: 'Sharing',
  summary: 'Serve a published depot over HTTP',
  operands: { dir: { describe: 'a published depot' } },
  options: {
    port: { type: 'number', default: 8080, describe: 'The port; 0 takes a free one' },
    host: { type: 'string', default: '127.0.0.1', describe: 'The address; 0.0.0.0 serves other machines too' },
  },
  examples: [['depot serve public --port 8080', 'Serve a published depot on this machine until Ctrl-C']],
  async run({ dir, ...options }, { output, task }): Promise<void> {
    const { url, close } = await serveDepot(dir, options);
    output.result({ url }, [url]);
    output.note(`serving ${dir}; stop with Ctrl-C`);
    if (!task.signal.aborted) await once(task.signal, 'abort');
    await close();
  },
});
