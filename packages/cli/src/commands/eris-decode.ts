import { type DecodeContentOptions, decodeContent } from '@eris-depot/core';
import { defineCommand } from '../command.js';
import { TRANSFER_OPTIONS } from '../options/transfer.js';

export default defineCommand({
  group: 'Other',
  summary: 'Read content by its URN from a folder or a server of blocks',
  operands: { urn: { describe: 'urn:eris:…, or urn:erisx2:… or urn:erisx3:… of the drafts' } },
  options: {
    from: {
      type: 'string',
      demandOption: true,
      describe: 'A folder or an HTTP URL with flat blocks or with blocks/, or a server of /uri-res/N2R',
    },
    output: { type: 'string', alias: 'o', describe: 'Write to this path in place of standard output' },
    extract: { type: 'boolean', describe: 'Read the content as an ERIS-FS index, and write the folder it describes' },
    'max-size': { type: 'string', describe: 'Refuse more bytes than this, such as 500M; by default 1T' },
    ...TRANSFER_OPTIONS,
  },
  examples: [
    ['depot eris decode urn:eris:B4A… --from blocks -o system.iso', 'Get a file back from its blocks'],
    ['depot eris decode urn:eris:BIA… --from https://example.org/depot --extract -o depot', 'Unpack a closure'],
  ],
  async run({ urn, ...options }, { output, task }): Promise<void> {
    const decode = (write?: DecodeContentOptions['write']): Promise<unknown> =>
      decodeContent(urn, { ...task, ...options, write });
    if ((options.output ?? '-') === '-') await output.bytes(decode);
    else output.result(await decode());
  },
});
