import { initProvider } from '@eris-depot/core';
import { defineCommand } from '../command.js';

export default defineCommand({
  group: 'Sharing',
  summary: 'Become a provider: make a key, and remember where to publish',
  operands: { user: { describe: 'your depot user' } },
  options: {
    to: { type: 'string', demandOption: true, describe: 'Where to publish: a folder, or s3://bucket/prefix' },
    url: { type: 'string', describe: 'Where others will find it' },
  },
  examples: [
    ['depot provider init ada --to public --url https://example.org/depot', 'Let "depot publish" sign and write there'],
  ],
  async run({ user, ...options }, { output, task }): Promise<void> {
    const result = await initProvider(user, { ...task, ...options });
    const { fingerprint, key, url } = result;
    output.result(result, [fingerprint]);
    output.note(`keep a copy of ${key} in a safe place: only it can sign for ${user}`);
    output.note(`publish with   depot publish ${user}/pkg/NAME --arch x86_64`);
    output.note(`others trust   depot provider add ${user} --url ${url ?? 'URL'} --fingerprint ${fingerprint}`);
  },
});
