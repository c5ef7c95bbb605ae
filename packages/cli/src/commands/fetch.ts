import { canonicalUrn, isUrn } from '@eris-depot/core/archive/closure';
import { fetchClosure } from '@eris-depot/core/remote/fetch/closure';
import { type FetchedNames, fetchNames, type Request } from '@eris-depot/core/remote/fetch/names';
import { defineCommand, UsageError } from '../command.js';
import { bytesOf } from '../options/numbers.js';
import { expandScenario, SELECTION, SELECTION_OPTIONS, scenarioFileOf, selectOptions } from '../options/selection.js';
import { TRANSFER_OPTIONS, transferOptions } from '../options/transfer.js';
import { counted, formatBytes } from '../output/amounts.js';

export default defineCommand({
  operands: { selection: SELECTION },
  options: {
    from: { type: 'string', array: true, describe: "A mirror, in place of the providers' own: a folder or a URL" },
    ...SELECTION_OPTIONS,
    replace: { type: 'boolean', describe: 'Rebind names that the store has with other content' },
    force: { type: 'boolean', describe: 'Take classic tarballs with links that lead out of them' },
    'max-size': { type: 'string', describe: 'The size that a classic tarball may have, up to 2G; by default 256M' },
    ...TRANSFER_OPTIONS,
  },
  examples: [
    ['depot fetch ada/pkg/editor --arch x86_64 --binary', 'Fetch the newest version that its provider has signed'],
    ['depot fetch urn:eris:BIA… --from https://example.org/depot', 'Fetch a closure from any mirror'],
  ],
  async run(args, session): Promise<void> {
    const { selection: words, from, replace, force } = args;
    const urn = words.find(isUrn);
    if (urn !== undefined && words.length > 1) throw new UsageError('a closure URN has to be the only thing fetched');
    const maxBytes = bytesOf('max-size', args['max-size']);
    if (maxBytes !== undefined && (maxBytes < 2 ** 20 || maxBytes > 2 ** 31))
      throw new UsageError('--max-size takes 1M to 2G');
    const isScenario = scenarioFileOf(args) !== undefined;
    const scenario: Request = async (known) => {
      const expanded = await expandScenario(args, known, session);
      return { words: expanded.selection, arches: expanded.arch };
    };
    const options = {
      ...selectOptions(args, session),
      ...transferOptions(args, session),
      from,
      replace,
      force,
      maxBytes,
    };
    const store = await session.store();
    const fetched: FetchedNames =
      urn === undefined
        ? await fetchNames(store, isScenario ? scenario : words, options)
        : { ...(await fetchClosure(store, urn, options)), failures: [] };

    const { output } = session;
    const { archives, moved, reused, failures } = fetched;
    const failed = failures.map(({ name, error }) => ({ name, code: error.code, message: error.message }));
    output.result({ urn: fetched.urn, moved, reused, failed }, [fetched.urn]);
    if (urn !== undefined && fetched.urn !== canonicalUrn(urn))
      output.note('only a part of the closure was selected; the store keeps it under the URN that is printed');
    for (const { error } of failures) output.problem(error);
    if (failures.length > 0 && !isScenario) {
      for (const word of words)
        output.note(`${failed.some(({ name }) => name === word) ? 'failed ' : 'fetched'}  ${word}`);
    }
    output.note(
      `fetched ${counted(archives.length, 'archive')}: ${formatBytes(moved)} moved, ${formatBytes(reused)} reused`,
    );
    if (urn !== undefined) output.note('use them by this URN, or take in their names with "depot add URN"');
  },
});
