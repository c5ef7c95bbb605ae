// From words to a selection: the origins say which versions there are, and the usual lookup and walk do the rest.
import {
  ARCHES,
  type ArchivePath,
  formatArchiveName,
  hasVersion,
  parseArchiveName,
  typeOf,
  userOf,
} from '../../archive/path.js';
import { isPattern } from '../../archive/pattern.js';
import type { ArchiveReader } from '../../archive/reader.js';
import { readSculptIndex } from '../../archive/sculpt-index.js';
import { codeOf, DepotError, refuseIfAny } from '../../errors/error.js';
import { ignoreRecoverable } from '../../errors/recoverable.js';
import { lookUp, type Named, type Selection, type SelectOptions, selectNamed } from '../../resolve/selection.js';
import { mapAll } from '../../task/task.js';
import { explainVersionless, faultsOf } from './faults.js';
import type { KnownArchives } from './known-archives.js';
import type { Origin } from './origin.js';
import type { Origins } from './origins.js';

/** Whether a word names one archive whose content never changes. */
export const isFullVersion = (word: string): boolean =>
  !isPattern(word) && parseArchiveName(word).version !== undefined;

export class Chooser {
  readonly origins: Origins;
  readonly known: KnownArchives;
  /** The users who have a provider. */
  readonly users: readonly string[];

  constructor(origins: Origins, known: KnownArchives, users: readonly string[]) {
    this.origins = origins;
    this.known = known;
    this.users = users;
  }

  /** The archives that the words mean, with all that they need. It throws if one of them cannot be had. */
  async select(words: readonly string[], options: SelectOptions): Promise<Selection> {
    const wanted = options.base?.includes('/') ? [...words, options.base] : words;
    const lookups = wanted.map((word) => () => this.proposeFor(word, options));
    if (options.board !== undefined) lookups.push(() => this.#proposeBaseSystems());
    await mapAll(lookups, (lookup) => lookup());
    const named = await this.#lookUp(words, options);
    await this.#proposeIndexed(named, options);
    const selection = await selectNamed({ ...named, lists: this.known }, options);
    if (selection.missing.some(({ path }) => !this.known.failureOf(path))) await this.#proposeNearby();
    refuseIfAny(await faultsOf(this.origins, this.known, selection.missing));
    return selection;
  }

  /** Adds the names that a word can mean to the candidates. It throws if the word's provider cannot be asked. */
  async proposeFor(word: string, { binary }: SelectOptions): Promise<void> {
    const [user = '', type = ''] = word.split('/');
    if (isPattern(word)) {
      const folder = type === '' || isPattern(type) ? '' : `${type}/`;
      if (isPattern(user)) return this.#proposeOfAll((origin, own) => origin.names(`${own}/${folder}`));
      return this.#propose(user, (origin) => origin.names(`${user}/${folder}`));
    }
    const name = parseArchiveName(word);
    if (name.version !== undefined) return;
    if (!hasVersion(name.type)) return this.#propose(user, (origin) => origin.names(formatArchiveName(name)));
    // A src may be published only as binaries.
    const binaries =
      name.type === 'src' && binary ? ARCHES.map((arch) => ({ ...name, type: 'bin' as const, arch })) : [];
    const families = [name.type === 'pkg' ? { ...name, arch: undefined } : name, ...binaries].map(formatArchiveName);
    await this.#propose(user, async (origin) => (await mapAll(families, (family) => origin.versions(family))).flat());
  }

  /** A reader whose candidates are all names of all providers, for finding out what a short name means. */
  async withAllNames(): Promise<ArchiveReader> {
    await this.#proposeOfAll((origin, user) => origin.names(`${user}/`));
    return this.known.reader;
  }

  /** Adds every name of the providers that have been asked anyway, so that a message can name the nearest. */
  async #proposeNearby(): Promise<void> {
    for (const origin of await this.origins.opened())
      this.known.propose((await origin.names(`${origin.depot.user}/`).catch(ignoreRecoverable)) ?? []);
  }

  /** With no provider, the store's own archives are meant. */
  async #propose(user: string, ask: (origin: Origin) => Promise<ArchivePath[]>): Promise<void> {
    const provider = await this.origins.provider(user);
    if (!(provider instanceof DepotError)) this.known.propose(provider ? await ask(provider) : []);
    else if (provider.code !== 'unknown-provider') throw provider;
  }

  /** A provider that cannot be asked is left out, since another may have what is looked for. */
  async #proposeOfAll(ask: (origin: Origin, user: string) => Promise<ArchivePath[]>): Promise<void> {
    await mapAll(this.users, (user) => this.#propose(user, (origin) => ask(origin, user)).catch(ignoreRecoverable));
  }

  #proposeBaseSystems(): Promise<void> {
    return this.#proposeOfAll(async (origin, user) => {
      const folders = [`${user}/src/`, ...ARCHES.map((arch) => `${user}/bin/${arch}/`)];
      const found = await mapAll(folders, async (folder) => [
        ...(await origin.names(`${folder}base-`)),
        ...(await origin.versions(`${folder}init`)),
      ]);
      return found.flat();
    });
  }

  /** An index may list names without versions. */
  async #proposeIndexed({ reader, wanted }: Named, options: SelectOptions): Promise<void> {
    const indexes = wanted.map(({ path }) => path).filter((path) => typeOf(path) === 'index');
    await this.known.load(indexes);
    const entries = await mapAll(indexes, (path) => readSculptIndex(reader, path).catch(ignoreRecoverable));
    const words = entries.flatMap((listed = []) => listed.map(({ name }) => formatArchiveName(name)));
    await mapAll(words, (word) => this.proposeFor(word, options).catch(ignoreRecoverable));
  }

  async #lookUp(words: readonly string[], options: SelectOptions): Promise<Named> {
    try {
      return await lookUp(this.known.reader, words, options);
    } catch (error) {
      if (codeOf(error) !== 'missing-archive') throw error;
      const [word = ''] = words;
      if (words.length === 1 && !isPattern(word)) explainVersionless(word, await this.origins.provider(userOf(word)));
      // The same failure once more, now with the nearest of all names.
      await this.#proposeNearby();
      await lookUp(this.known.reader, words, options);
      throw error;
    }
  }
}
