import { chainTo } from '../archive/graph.js';
import { nearMatches } from '../archive/lookup.js';
import { type ArchivePath, familyOf, formatArchiveName, parseArchiveName } from '../archive/path.js';
import { expandPatterns, isPattern } from '../archive/pattern.js';
import { DepotError } from '../errors/error.js';
import { settleSelection } from '../request/project.js';
import { type SelectionOptions, selectWords } from '../request/selection.js';
import { type StoreRef, withStore } from '../request/store.js';
import { requireComplete } from '../resolve/selection.js';

/**
 * Gives the shortest chain from an archive or a closure to one of its dependencies. Without a version, any counts.
 * @example
 * const { chain } = await explainDependency('store', 'ada/pkg/greeter', 'ada/api/base');
 */
export async function explainDependency(
  store: StoreRef,
  archive: string,
  dependency: string,
  given: SelectionOptions = {},
): Promise<{ chain: ArchivePath[] }> {
  const name = parseArchiveName(dependency);
  const goal = formatArchiveName(name.type === 'pkg' ? { ...name, arch: undefined } : name);
  const arch = given.arch ?? (name.arch === undefined ? undefined : [name.arch]);
  const { options, namesOf } = await settleSelection([archive], { ...given, arch });
  const debug = options.debug || (name.type === 'dbg' && !options.source);
  const selection = await withStore(store, options, async (opened) =>
    selectWords(await namesOf(opened), [archive], { ...options, debug }),
  );
  const goals = isPattern(goal)
    ? expandPatterns(selection.archives, [goal], `what ${archive} depends on`, { everyVersion: true })
    : [goal];
  const chain = chainTo(selection, (path) => goals.includes(path) || goals.includes(familyOf(path)));
  if (chain) return { chain };
  // What an absent archive would have listed is unknown, so "no" would be a guess.
  const { reader, archives } = requireComplete(selection);
  const needed = new Map([...reader.archives].filter(([path]) => archives.includes(path)));
  throw new DepotError('no-dependency', `${archive} does not depend on ${goal}`, {
    details: nearMatches({ ...reader, archives: needed }, goal),
    hint: `"depot deps ${archive} --tree" shows what it does depend on`,
  });
}
