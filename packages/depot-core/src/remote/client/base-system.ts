// Choosing a base system and an init that fit the packages. A program runs only on a base system that was built
// against its own version of the api `base`, and a provider keeps the base systems of all releases side by side.
import {
  ARCHES,
  type ArchivePath,
  counterpart,
  familyOf,
  parseArchiveName,
  partsOf,
  typeOf,
  userOf,
} from '../../archive/path.js';
import { isPattern } from '../../archive/pattern.js';
import { newestFirst } from '../../archive/version.js';
import { DepotError } from '../../errors/error.js';
import { ignoreRecoverable } from '../../errors/recoverable.js';
import { baseName, bootsWhat, KERNELS } from '../../genode/boards.js';
import { findBase, isInit, USUAL_USER } from '../../resolve/boards.js';
import type { Selection, SelectOptions } from '../../resolve/selection.js';
import { mapAll } from '../../task/task.js';
import { dateOf as dateOfVersion } from './classic-versions.js';
import { noVersion } from './faults.js';
import type { KnownArchives } from './known-archives.js';
import type { Origin } from './origin.js';
import type { Origins, ProviderOrigin } from './origins.js';

/** The part of a `Chooser` that this needs. */
interface Search {
  readonly origins: Origins;
  readonly known: KnownArchives;
  readonly users: readonly string[];
  propose(user: string, ask: (origin: ProviderOrigin) => Promise<ArchivePath[]>): Promise<boolean>;
}

/** Reading the lists of a classic src means downloading it, so only this many are read. */
const MOST_SOURCES_READ = 4;
const MOST_VERSIONS_TRIED = 6;

const versionOf = (path: ArchivePath): string => partsOf(path).version ?? '';
const dateOf = (path: ArchivePath): string | undefined => dateOfVersion(versionOf(path));
const isProgram = (path: ArchivePath): boolean => ['src', 'bin'].includes(typeOf(path));
/** For a word without a version. */
const namesInit = (word: string): boolean => isInit(`${word}/any` as ArchivePath);

/** Whether the version that a word means follows from the packages: a base system, init or an api, without a version. */
export function followsPackages(word: string): boolean {
  if (isPattern(word) || parseArchiveName(word).version !== undefined) return false;
  const path = word as ArchivePath;
  return typeOf(path) === 'api' || namesInit(word) || (isProgram(path) && bootsWhat(path) !== undefined);
}

/** All base systems and inits of a catalog. They lie close together in it, so that takes few requests. */
export async function baseSystemsIn(catalog: Origin, user: string): Promise<ArchivePath[]> {
  const folders = [`${user}/src/`, ...ARCHES.map((arch) => `${user}/bin/${arch}/`)];
  const found = await mapAll(folders, (folder) =>
    Promise.all([catalog.names(`${folder}base-`), catalog.versions(`${folder}init`)]),
  );
  return found.flat(2);
}

/** The kernels for which a classic provider is asked, one after the other. */
function kernelsFor({ board, kernel }: SelectOptions): readonly string[] {
  if (kernel !== undefined) return [kernel];
  return board === 'linux'
    ? ['linux']
    : KERNELS.filter((own) => own !== 'linux' && (board === 'pc' || ['hw', 'sel4', 'foc'].includes(own)));
}

/** The likeliest base and init archives. A classic provider is asked for these first, as each family costs requests. */
export function likelyFamilies(user: string, arches: readonly string[], options: SelectOptions): string[] {
  const names = options.base === undefined ? [baseName(kernelsFor(options)[0] ?? '', options.board ?? ''), 'init'] : [];
  return arches.flatMap((arch) => names.map((name) => `${user}/bin/${arch}/${name}`));
}

/**
 * Asks providers for a board's base system until one has it built, the packages' own first. If none has, it gives the
 * error of the first classic provider, whose version may just be unknown.
 */
export async function proposeBase(
  search: Search,
  users: readonly string[],
  arch: string,
  options: SelectOptions,
): Promise<DepotError | undefined> {
  const { board = '' } = options;
  const fits = (path: ArchivePath): boolean =>
    partsOf(path).arch === arch &&
    bootsWhat(path)?.board === board &&
    [undefined, bootsWhat(path)?.kernel].includes(options.kernel);
  let failure: (() => Promise<DepotError>) | undefined;
  for (const user of new Set([...users, USUAL_USER, ...search.users].filter((own) => search.users.includes(own)))) {
    const provider = await search.origins.provider(user);
    if (!provider || provider instanceof DepotError) continue;
    if (!provider.classic) {
      const offered = (await baseSystemsIn(provider, user).catch(ignoreRecoverable)) ?? [];
      await search.propose(user, async () => offered);
      if (offered.some(fits)) return undefined;
    }
    for (const name of provider.classic ? kernelsFor(options).map((kernel) => baseName(kernel, board)) : []) {
      if (await search.propose(user, (origin) => origin.versions(`${user}/bin/${arch}/${name}`))) return undefined;
      failure ??= () => noVersion(provider, `${user}/src/${name}`, `${user}/bin/${arch}/${name}`);
    }
  }
  return failure?.();
}

export class BaseSystemChoice {
  /** The names that must not be chosen, since another version of theirs fits better. */
  readonly passedOver = new Set<ArchivePath>();
  readonly #search: Search;
  readonly #packages: Selection;
  readonly #options: SelectOptions;
  #baseApi: Promise<ArchivePath | undefined> | undefined;

  constructor(search: Search, packages: Selection, options: SelectOptions) {
    this.#search = search;
    this.#packages = packages;
    this.#options = options;
  }

  /** `words` are those for which `followsPackages` holds. */
  async make(board: string, arch: string, words: readonly string[]): Promise<void> {
    const { known, origins } = this.#search;
    const { roots, archives } = this.#packages;
    const named = roots.filter((path) => isProgram(path) && bootsWhat(path)?.board === board);
    const users = [...roots, ...words].map(userOf);
    const { kernel, base: given } = this.#options;
    const isFixed = named.length > 0 || (given !== undefined && !followsPackages(given));
    const untold = isFixed ? undefined : await this.#proposeBase(users, arch);
    let base: ArchivePath;
    try {
      base = findBase(known.reader, { board, kernel, base: given }, arch, { users, archives, named }, {}).base;
    } catch (error) {
      throw untold ?? error;
    }
    if (!isFixed) base = await this.#fit(base, arch);
    else if (named.length === 0) await this.#checkNewPrograms(base);

    const user = userOf(base);
    let init = archives.find(isInit);
    if (!init || words.some(namesInit)) {
      const family = `${user}/bin/${arch}/init`;
      const provider = await origins.provider(user);
      const isClassic = !(provider instanceof DepotError) && provider?.classic !== undefined;
      if (!(provider instanceof DepotError)) await this.#search.propose(user, (origin) => origin.versions(family));
      const [newest] = this.#versionsOf(`${family}/any` as ArchivePath, arch);
      if (!newest && isClassic && ![...known.candidates].some(isInit))
        throw await noVersion(provider, `${user}/src/init`, family);
      if (init && newest) this.#prefer(init);
      else if (newest) init = await this.#fit(newest, arch, base);
    }
    const apis = words.filter((word) => typeOf(word as ArchivePath) === 'api');
    for (const program of apis.length > 0 ? [init ?? base, base] : [])
      for (const api of await this.#apisOf(program)) if (apis.includes(familyOf(api))) this.#prefer(api);
  }

  /** Genode gives a base system the version of its api unless it has changed since, so that one is worth asking for. */
  async #proposeBase(users: readonly string[], arch: string): Promise<DepotError | undefined> {
    const untold = await proposeBase(this.#search, users, arch, this.#options);
    const api = untold && (await this.#apiOfPackages());
    if (!api || !dateOf(api)) return untold;
    const names = [...kernelsFor(this.#options).map((kernel) => baseName(kernel, this.#options.board ?? '')), 'init'];
    this.#search.origins.mention(names.map((name) => `${userOf(api)}/src/${name}/${versionOf(api)}` as ArchivePath));
    return proposeBase(this.#search, users, arch, this.#options);
  }

  /** The versions of a program that are built for the arch or, if none is, those of its src. Newest first. */
  #versionsOf(program: ArchivePath, arch: string): ArchivePath[] {
    const [built, sources] = [counterpart(program, 'bin', arch), counterpart(program, 'src')].map((path) =>
      [...this.#search.known.candidates].filter((other) => other.startsWith(`${familyOf(path)}/`)),
    );
    return newestFirst((built?.length ? built : sources) ?? []);
  }

  #prefer(chosen: ArchivePath): void {
    const { user, name, version } = partsOf(chosen);
    this.#search.known.propose([chosen]);
    for (const path of this.#search.known.candidates) {
      const other = partsOf(path);
      const isSame =
        other.user === user && other.name === name && (isProgram(chosen) ? isProgram(path) : other.type === 'api');
      if (isSame && other.version !== version) this.passedOver.add(path);
      else if (isSame) this.passedOver.delete(path);
    }
  }

  /** What the src of a program lists. Nothing if it is not published. */
  async #apisOf(program: ArchivePath): Promise<ArchivePath[]> {
    const { known } = this.#search;
    const source = counterpart(program, 'src');
    await known.load([source]);
    const listed = known.has(source) ? await known.listedBy(source).catch(ignoreRecoverable) : undefined;
    return listed?.map(({ path }) => path) ?? [];
  }

  async #baseApiOf(program: ArchivePath): Promise<ArchivePath | undefined> {
    return (await this.#apisOf(program)).find((api) => partsOf(api).name === 'base');
  }

  /** Init comes first, since its src is small and always lists the api `base`. A program on the libc seldom does. */
  #programs(): ArchivePath[] {
    return this.#packages.archives.filter(isProgram).sort((a, b) => Number(isInit(b)) - Number(isInit(a)));
  }

  #apiOfPackages(): Promise<ArchivePath | undefined> {
    const find = async (): Promise<ArchivePath | undefined> => {
      for (const program of this.#programs().slice(0, MOST_SOURCES_READ)) {
        const api = await this.#baseApiOf(program);
        if (api) return api;
      }
      return undefined;
    };
    this.#baseApi ??= find();
    return this.#baseApi;
  }

  /**
   * The newest version with the api of the packages or, for init, that of the `base` system. Where no list tells,
   * a classic provider's dates do: the newest version that is not later than the packages.
   */
  async #fit(program: ArchivePath, arch: string, base?: ArchivePath): Promise<ArchivePath> {
    const versions = this.#versionsOf(program, arch);
    const [newest = program] = versions;
    if (versions.length < 2) {
      // A newer src that is not built for the arch must not be taken for it.
      this.#prefer(newest);
      return newest;
    }
    const provider = await this.#search.origins.provider(userOf(program));
    const isClassic = !(provider instanceof DepotError) && provider?.classic !== undefined;
    const dates = [...this.#packages.archives, ...(base ? [base] : [])].flatMap((path) => dateOf(path) ?? []);
    const date = dates.sort().at(-1);
    const later = versions.filter((path) => date !== undefined && (dateOf(path) ?? '') > date);
    const earlier = versions.filter((path) => !later.includes(path));
    const chosen = isClassic ? (earlier[0] ?? later.at(-1) ?? newest) : newest;

    await this.#search.known.load(
      [newest, ...(base ? [] : this.#programs().slice(0, 1))].map((path) => counterpart(path, 'src')),
    );
    const wanted = (base && (await this.#baseApiOf(base))) ?? (await this.#apiOfPackages());
    const tried = [...new Set([newest, ...later.slice(-2), ...earlier])].slice(0, MOST_VERSIONS_TRIED);
    for (const version of wanted ? tried : []) {
      const api = await this.#baseApiOf(version);
      const mayFit = api ? versionOf(api) === versionOf(wanted as ArchivePath) : version === chosen;
      if (!mayFit) continue;
      this.#prefer(version);
      return version;
    }
    const own = wanted && (await this.#baseApiOf(chosen));
    if (own) {
      this.#options.onWarning?.({
        code: 'unfit-base',
        message: `${counterpart(chosen, 'src')} was built against ${own}, and the packages against ${wanted}`,
        hint: `if the system does not boot, name another version of ${familyOf(counterpart(chosen, 'src'))} among the packages`,
      });
    }
    this.#prefer(chosen);
    return chosen;
  }

  /** A base system that stays as it is locked may be of another release than a package that is added or updated. */
  async #checkNewPrograms(base: ArchivePath): Promise<void> {
    const { held } = this.#search.known;
    const programs = this.#programs().filter((path) => !held.get(familyOf(path))?.includes(path));
    const own = programs.length > 0 ? await this.#baseApiOf(base) : undefined;
    if (!own) return;
    for (const program of programs.slice(0, MOST_SOURCES_READ)) {
      const api = await this.#baseApiOf(program);
      if (!api || versionOf(api) === versionOf(own)) continue;
      return this.#options.onWarning?.({
        code: 'unfit-base',
        message: `${base} was built against ${own}, and ${counterpart(program, 'src')} against ${api}`,
        hint: 'if the system does not boot, take all from one release: in a project, a plain "depot update" moves the base system too',
      });
    }
  }
}
