import { once } from 'node:events';
import { serve } from '@eris-depot/core/remote/serve';
import { defineCommand } from '../command.js';
import { requireWholeNumber } from '../options/numbers.js';

export default defineCommand({
  operands: { dir: { describe: 'a published depot' } },
  options: {
    port: { type: 'number', default: 8080, describe: 'The port; 0 takes a free one' },
    host: { type: 'string', default: '127.0.0.1', describe: 'The address; 0.0.0.0 serves other machines too' },
  },
  examples: [['depot serve public --port 8080', 'Serve a published depot on this machine until Ctrl-C']],
  async run({ dir, port, host }, { output, task }): Promise<void> {
    requireWholeNumber('port', port, 0, 65535);
    const { url, close } = await serve(dir, host, port);
    output.result({ url }, [url]);
    output.note(`serving ${dir}; stop with Ctrl-C`);
    if (!task.signal.aborted) await once(task.signal, 'abort');
    await close();
  },
});
