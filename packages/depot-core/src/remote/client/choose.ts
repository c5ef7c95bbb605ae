// From words to a selection: the origins say which versions there are, and the usual lookup and walk do the rest.
import {
  ARCHES,
  type ArchivePath,
  familyOf,
  formatArchiveName,
  hasVersion,
  parseArchiveName,
  typeOf,
  userOf,
} from '../../archive/path.js';
import { isPattern, matchesPattern } from '../../archive/pattern.js';
import type { ArchiveReader } from '../../archive/reader.js';
import { readSculptIndex } from '../../archive/sculpt-index.js';
import { newestFirst } from '../../archive/version.js';
import { codeOf, DepotError, refuseIfAny } from '../../errors/error.js';
import { ignoreRecoverable } from '../../errors/recoverable.js';
import { bootsWhat } from '../../genode/boards.js';
import { knownBoards } from '../../resolve/boards.js';
import {
  archesFor,
  lookUp,
  type Named,
  type Selection,
  type SelectOptions,
  selectNamed,
} from '../../resolve/selection.js';
import { appendTo } from '../../task/memo.js';
import { mapAll } from '../../task/task.js';
import { BaseSystemChoice, baseSystemsIn, followsPackages, likelyFamilies, proposeBase } from './base-system.js';
import { explainVersionless, faultsOf } from './faults.js';
import type { KnownArchives } from './known-archives.js';
import type { Origins, ProviderOrigin } from './origins.js';

/** Whether a word names one archive whose content never changes. */
export const isFullVersion = (word: string): boolean =>
  !isPattern(word) && parseArchiveName(word).version !== undefined;

export class Chooser {
  readonly origins: Origins;
  readonly known: KnownArchives;
  /** The users who have a provider. */
  readonly users: readonly string[];
  /** The versions that are held, and were passed over since they are withdrawn. */
  readonly withdrawn = new Set<ArchivePath>();

  constructor(origins: Origins, known: KnownArchives, users: readonly string[]) {
    this.origins = origins;
    this.known = known;
    this.users = users;
  }

  /** The archives that the words mean, with all that they need. It throws if one of them cannot be had. */
  async select(words: readonly string[], options: SelectOptions): Promise<Selection> {
    const { board, base } = options;
    const [told] = await Promise.all([
      mapAll(words, (word) => this.proposeFor(word, options)),
      base?.includes('/') && this.proposeFor(base, options),
      board !== undefined && this.#proposeBaseSystems(words, options),
    ]);
    const fitted = board === undefined ? [] : words.filter(followsPackages);
    const untold = words.filter((_, at) => !told[at]);
    if (board === undefined && untold.length === 0) return this.#walk(this.known.reader, words, options);

    const inPaths = words.flatMap((word) =>
      board === undefined || isPattern(word) ? [] : (parseArchiveName(word).arch ?? []),
    );
    const arches = archesFor(this.known.reader, { board, arches: [...(options.arches ?? []), ...inPaths] });
    const walkWithout = (left: readonly string[]): Promise<Selection> =>
      this.#walk(
        this.known.reader,
        words.filter((word) => !left.includes(word)),
        { ...options, arches, board: undefined, onNote: undefined },
      );
    if (untold.length > 0) {
      // The lists of the other words may name a version that nothing else tells.
      await walkWithout([...untold, ...fitted]);
      await mapAll(untold, (word) => this.proposeFor(word, options));
    }
    if (board === undefined) return this.#walk(this.known.reader, words, options);

    const choice = new BaseSystemChoice(this, await walkWithout(fitted), options);
    for (const arch of arches) await choice.make(board, arch, fitted);
    const candidates = new Set([...this.known.candidates].filter((path) => !choice.passedOver.has(path)));
    return this.#walk({ ...this.known.reader, candidates }, words, options);
  }

  /**
   * Adds the names that a word can mean to the candidates. Gives false if a classic provider knows of none, and throws
   * if the word's provider cannot be asked.
   */
  async proposeFor(word: string, options: SelectOptions): Promise<boolean> {
    const [user = '', type = ''] = word.split('/');
    if (isPattern(word)) {
      const folder = type === '' || isPattern(type) ? '' : `${type}/`;
      const isWanted = (family: string): boolean =>
        folder !== '' && matchesPattern(family, word.split('/').slice(0, 3).join('/'));
      const ask = (origin: ProviderOrigin): Promise<ArchivePath[]> =>
        origin.names(`${origin.depot.user}/${folder}`, isWanted);
      await (isPattern(user) ? this.#proposeOfAll(ask) : this.propose(user, ask));
      return true;
    }
    const name = parseArchiveName(word);
    if (name.version !== undefined) return true;
    if (!hasVersion(name.type))
      return this.propose(user, (origin) => origin.names(formatArchiveName(name))).then(() => true);
    let isClassic = false;
    const hasAny = await this.propose(user, async (origin) => {
      isClassic = origin.classic !== undefined;
      // A src may be published only as binaries. Each arch takes a classic mirror several requests.
      const arches = isClassic ? archesFor(this.known.reader, options) : ARCHES;
      const binaries =
        name.type === 'src' && options.binary ? arches.map((arch) => ({ ...name, type: 'bin' as const, arch })) : [];
      const families = [name.type === 'pkg' ? { ...name, arch: undefined } : name, ...binaries].map(formatArchiveName);
      return (await mapAll(families, (family) => origin.versions(family))).flat();
    });
    return hasAny || !isClassic;
  }

  /** Adds what `ask` gets of a user's provider, and says whether that is anything. With no provider, the store's names are meant. */
  async propose(user: string, ask: (origin: ProviderOrigin) => Promise<ArchivePath[]>): Promise<boolean> {
    const provider = await this.origins.provider(user);
    if (provider instanceof DepotError && provider.code !== 'unknown-provider') throw provider;
    if (!provider || provider instanceof DepotError) return false;
    const offered = await ask(provider);
    this.known.propose(offered);
    await this.#dropGivenUp(provider, offered);
    return offered.length > 0;
  }

  /** A reader whose candidates are all names of all providers, for finding out what a short name means. */
  async withAllNames(): Promise<ArchiveReader> {
    await this.#proposeOfAll((origin) => origin.names(`${origin.depot.user}/`));
    return this.known.reader;
  }

  /** Adds every name of the providers that have been asked anyway, so that a message can name the nearest. */
  async #proposeNearby(): Promise<void> {
    for (const origin of await this.origins.opened())
      this.known.propose((await origin.names(`${origin.depot.user}/`).catch(ignoreRecoverable)) ?? []);
  }

  /**
   * A version that is held must not win over those on offer if its provider has withdrawn it or, having no catalog,
   * no longer offers it. One that a catalog has never heard of stays: it may come from another mirror.
   */
  async #dropGivenUp(provider: ProviderOrigin, offered: readonly ArchivePath[]): Promise<void> {
    const { held } = this.known;
    const families = new Map<string, ArchivePath[]>();
    for (const path of offered) if (held.has(familyOf(path))) appendTo(families, familyOf(path), path);
    await mapAll(families, async ([family, versions]) => {
      for (const path of newestFirst([...versions, ...(held.get(family) ?? [])])) {
        if (versions.includes(path)) return;
        if (!provider.classic && !(await provider.find(path))?.withdrawn) continue;
        this.known.drop(path);
        if (!provider.classic) this.withdrawn.add(path);
      }
    });
  }

  /** A provider that cannot be asked is left out, since another may have what is looked for. */
  async #proposeOfAll(ask: (origin: ProviderOrigin) => Promise<ArchivePath[]>, users = this.users): Promise<void> {
    await mapAll(users, (user) => this.propose(user, ask).catch(ignoreRecoverable));
  }

  /** The words' own providers are asked at once. Others are asked later, unless only they know the board. */
  async #proposeBaseSystems(words: readonly string[], options: SelectOptions): Promise<void> {
    const isKnown = knownBoards(this.known.reader).includes(options.board ?? '');
    const ask = async (origin: ProviderOrigin): Promise<ArchivePath[]> => {
      const { classic, depot } = origin;
      if (!classic) return baseSystemsIn(origin, depot.user);
      const families = isKnown ? likelyFamilies(depot.user, archesFor(this.known.reader, options), options) : [];
      return (await mapAll(families, (family) => origin.versions(family))).flat();
    };
    await this.#proposeOfAll(
      ask,
      [...new Set([...words, options.base ?? ''].map(userOf))].filter((user) => this.users.includes(user)),
    );
    if (knownBoards(this.known.reader).includes(options.board ?? '')) return;
    this.known.propose(words.filter(isFullVersion).filter((word) => bootsWhat(word as ArchivePath)) as ArchivePath[]);
    await mapAll(options.arches?.length ? options.arches : ARCHES, (arch) =>
      proposeBase(this, words.map(userOf), arch, options),
    );
  }

  async #walk(reader: ArchiveReader, words: readonly string[], options: SelectOptions): Promise<Selection> {
    const named = await this.#lookUp(reader, words, options);
    await this.#proposeIndexed(named, options);
    const selection = await selectNamed({ ...named, lists: this.known }, options);
    if (selection.missing.some(({ path }) => !this.known.failureOf(path))) await this.#proposeNearby();
    refuseIfAny(await faultsOf(this.origins, this.known, selection.missing));
    return selection;
  }

  /** An index may list names without versions. */
  async #proposeIndexed({ reader, wanted }: Named, options: SelectOptions): Promise<void> {
    const indexes = wanted.map(({ path }) => path).filter((path) => typeOf(path) === 'index');
    await this.known.load(indexes);
    const entries = await mapAll(indexes, (path) => readSculptIndex(reader, path).catch(ignoreRecoverable));
    const words = entries.flatMap((listed = []) => listed.map(({ name }) => formatArchiveName(name)));
    await mapAll(words, (word) => this.proposeFor(word, options).catch(ignoreRecoverable));
  }

  async #lookUp(reader: ArchiveReader, words: readonly string[], options: SelectOptions): Promise<Named> {
    try {
      return await lookUp(reader, words, options);
    } catch (error) {
      if (codeOf(error) !== 'missing-archive') throw error;
      const [word = ''] = words;
      if (words.length === 1 && !isPattern(word))
        await explainVersionless(word, await this.origins.provider(userOf(word)));
      // Look the words up again among more names, so that the error can suggest the nearest.
      await this.#proposeNearby();
      await lookUp(this.known.reader, words, options);
      throw error;
    }
  }
}
