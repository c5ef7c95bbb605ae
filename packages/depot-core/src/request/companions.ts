// The dbg and src archives that go with a binary. A system does not need them, so they are fetched only when asked for.
import { type ArchivePath, counterpart, keyedByPath, partsOf, typeOf, userOf } from '../archive/path.js';
import { type Archive, type ArchiveReader, archiveReader } from '../archive/reader.js';
import { ignoreRecoverable } from '../errors/recoverable.js';
import type { Selection } from '../resolve/selection.js';
import type { Store } from '../store/store.js';
import type { Task } from '../task/task.js';
import { projectOf, type SettingsOptions } from './defaults.js';

export type CompanionOptions = Task & SettingsOptions;

/** Inside a project, its providers count too, and no name is bound. */
async function fetchEach(store: Store, paths: readonly ArchivePath[], options: CompanionOptions): Promise<Archive[]> {
  const [{ providersOf }, { fetchNames }, { providerNames }] = await Promise.all([
    import('../project/providers.js'),
    import('../remote/client/names.js'),
    import('../remote/trust/providers.js'),
  ]);
  const { signal, onProgress } = options;
  const project = await projectOf(options);
  const providers = await providersOf(store, project, { signal });
  const users = [...providers.map(({ user }) => user), ...providerNames(store)];
  const offered = paths.filter((path) => users.includes(userOf(path)));
  const fetch = async (words: readonly ArchivePath[]): Promise<readonly Archive[] | undefined> => {
    const binary = words.every((path) => typeOf(path) === 'dbg');
    const asked = { signal, onProgress, binary, debug: binary, project: project && { providers, locked: new Map() } };
    return (await fetchNames(store, words, asked).catch(ignoreRecoverable))?.archives;
  };
  const together = offered.length > 0 ? await fetch(offered) : [];
  const found = [...(together ?? [])];
  for (const path of together || offered.length === 1 ? [] : offered) found.push(...((await fetch([path])) ?? []));
  return found;
}

/** Those of the archives that the reader or the store has, or that their providers offer. */
export async function findCompanions(
  store: Store,
  reader: ArchiveReader,
  paths: readonly ArchivePath[],
  options: CompanionOptions & { readonly offline?: boolean | undefined },
): Promise<Archive[]> {
  const stored = store.reader().archives;
  const atHand = (path: ArchivePath): Archive | undefined => reader.archives.get(path) ?? stored.get(path);
  const absent = paths.filter((path) => !atHand(path));
  const fetched = absent.length > 0 && !options.offline ? await fetchEach(store, absent, options) : [];
  return paths.flatMap((path) => atHand(path) ?? fetched.find((archive) => archive.path === path) ?? []);
}

/** The selection with the dbg archives that exist. Many binaries have none, so an absent one is only a warning. */
export async function withExistingDebug(
  store: Store,
  selection: Selection,
  options: CompanionOptions,
): Promise<Selection> {
  const { reader } = selection;
  const bins = new Set(selection.archives.filter((path) => typeOf(path) === 'bin'));
  const binOf = (dbg: ArchivePath): ArchivePath => counterpart(dbg, 'bin', partsOf(dbg).arch);
  const absent = selection.missing
    .map(({ path }) => path)
    .filter((path) => typeOf(path) === 'dbg' && bins.has(binOf(path)));
  // Outside a project, "depot fetch --debug" gets them.
  const offline = (await projectOf(options)) === undefined;
  const found = await findCompanions(store, reader, absent, { ...options, offline });
  for (const path of absent.filter((dbg) => !found.some((archive) => archive.path === dbg))) {
    const hint = offline ? `if its provider has published it, run "depot fetch ${path}"` : undefined;
    options.onWarning?.({ code: 'no-symbols', message: `${path} is left out, since it cannot be found`, hint });
  }
  const archives = [...selection.archives.flatMap((path) => reader.archives.get(path) ?? []), ...found];
  return {
    ...selection,
    reader: archiveReader(reader.origin, keyedByPath(archives), reader.blocks),
    archives: archives.map(({ path }) => path).sort(),
    missing: selection.missing.filter(({ path }) => !absent.includes(path)),
  };
}
