// Makes the archives of a project's sources, each when it is first asked for, and never twice from the same content.
import * as fs from 'node:fs';
import { availableParallelism } from 'node:os';
import { isAbsolute, join, normalize } from 'node:path';
import { type ArchivePath, counterpart, formatArchiveName, parseArchivePath, partsOf } from '../../archive/path.js';
import { type Archive, type ArchiveReader, archiveAt } from '../../archive/reader.js';
import { DepotError } from '../../errors/error.js';
import { randomName } from '../../host/files.js';
import {
  type BuildRecord,
  buildKey,
  hasSoundPacks,
  lockKey,
  type Product,
  prepareBuilds,
  readRecord,
  writeRecord,
} from '../../recipe/build-cache.js';
import { builtFolders } from '../../recipe/builder.js';
import { isFolder, removeScratch } from '../../recipe/folders.js';
import type { MakeOptions } from '../../recipe/make.js';
import { encodeArchive } from '../../store/add.js';
import { isWhole, packsHolding } from '../../store/content.js';
import type { Store } from '../../store/store.js';
import { transact } from '../../store/transaction.js';
import { limiter } from '../../task/limiter.js';
import { remembered } from '../../task/memo.js';
import { lockedFor, packageOf, staleLock } from '../locked-names.js';
import { LOCK_FILE } from '../places.js';
import { type BuildInputs, buildIn, builtApiOf } from './build-directory.js';
import { archiveFiles, type Builder, builderNameOf, builderOf } from './builders.js';
import { type ContentContext, contentOf } from './content.js';
import { diagnosticsIn, originalOf } from './diagnostics.js';
import { type Dependency, dependenciesOf, listTexts } from './lists.js';
import { type Snapshot, withTexts, writeFiles } from './snapshot.js';
import { LOCAL, type Source, type SourceProject, type Sources } from './sources.js';
import { flatName, openWorkspace, withFolder } from './workspace.js';

export interface SourceOptions extends MakeOptions {
  /** The Genode checkout. */
  readonly genode?: string | undefined;
  /** How many sources are built at once. By default as many as there are processors. */
  readonly jobs?: number | undefined;
  /** For a release: the version of each source. It is then built from clean, and no build directory is kept. */
  readonly versions?: ReadonlyMap<string, string> | undefined;
}

export interface Built {
  readonly bin: Archive;
  readonly dbg?: Archive | undefined;
  /** What a Goa project's build gives for others to build against. */
  readonly api?: Archive | undefined;
  /** Set if the builder was run. */
  readonly log?: string | undefined;
}

/** An api as a build reads it: the files of a source, or an archive in the store. */
type Api = { readonly path: ArchivePath; readonly urn: string; readonly snapshot?: Snapshot };

export const isBuiltApi = ({ layout, type }: Source): boolean => layout === 'goa' && type === 'api';

export class SourceArchives {
  readonly sources: Sources;
  readonly #store: Store;
  readonly #project: SourceProject;
  /** Where other people's archives are looked up: the lock file. */
  readonly #others: ArchiveReader;
  readonly #options: SourceOptions;
  readonly #dependencies = new Map<Source, Dependency[]>();
  readonly #snapshots = new Map<Source, Promise<Snapshot>>();
  readonly #archives = new Map<Source, Promise<Archive>>();
  readonly #builds = new Map<string, Promise<Built>>();
  readonly #builders = new Map<string, Builder>();
  readonly #inTurn: ReturnType<typeof limiter>;
  #opened: ContentContext | undefined;

  constructor(store: Store, project: SourceProject, sources: Sources, others: ArchiveReader, options: SourceOptions) {
    this.sources = sources;
    this.#store = store;
    this.#project = project;
    this.#others = others;
    this.#options = options;
    this.#inTurn = limiter(options.jobs ?? availableParallelism());
  }

  pathOf({ name }: Source): ArchivePath {
    return parseArchivePath(`${name}/${this.#options.versions?.get(name) ?? LOCAL}`);
  }

  /** The source that stands for this archive, whatever its version. */
  sourceOf(path: ArchivePath): Source | undefined {
    return this.sources.get(packageOf(partsOf(path)));
  }

  /** What a source lists, each with its version. */
  dependencies(source: Source): Dependency[] {
    return remembered(this.#dependencies, source, () =>
      dependenciesOf(this.#project, this.sources, source, this.#others).map(({ list, name, place }) => {
        const own = this.sources.get(packageOf(name));
        const locked = own ? this.pathOf(own) : lockedFor(this.#others, formatArchiveName(name));
        if (locked) return { list, place, path: name.type === 'src' ? counterpart(locked, 'src') : locked };
        const word = formatArchiveName(name);
        if (this.#others.origin === LOCK_FILE) throw staleLock([['not locked', word]], place.file, place.line);
        throw new DepotError(
          'missing-archive',
          `${source.name} needs ${word}, which is not in ${this.#others.origin}`,
          {
            hint: `get it with "depot fetch ${word}"`,
          },
        );
      }),
    );
  }

  /** A source's own archive, in the store but without a name there. Only the api of a Goa project needs the arch. */
  archive(source: Source, arch: string): Promise<Archive> {
    return remembered(this.#archives, source, async () => {
      const path = this.pathOf(source);
      if (isBuiltApi(source)) return this.#builtApi(source, arch, []);
      const snapshot = await this.#snapshot(source);
      const key = buildKey([{ path, urn: snapshot.digest }], '', `files of ${source.layout}`);
      const { bin } = await this.#cachedOr(key, path, async () => {
        const folder = join(this.#context().workspace, `archive-${randomName()}`);
        try {
          writeFiles(folder, archiveFiles(source, snapshot.files()));
          return await this.#takeIn(key, { bin: [path, folder] });
        } finally {
          removeScratch(folder);
        }
      });
      return { path, ...bin };
    });
  }

  /** The binaries of a src. `above` are the sources that wait for them. */
  async binaries(source: Source, arch: string, above: readonly string[] = []): Promise<Built> {
    const src = this.pathOf(source);
    const job = { src, arch, bin: counterpart(src, 'bin', arch), dbg: counterpart(src, 'dbg', arch) };
    // Before the memo, which two Goa projects that need each other's api would wait in for ever.
    const apis = await Promise.all(
      this.dependencies(source).map(({ path }) => this.#api(path, arch, [...above, source.name])),
    );
    return remembered(this.#builds, job.bin, async () => {
      const builder = remembered(this.#builders, builderNameOf(source, this.#context()), () =>
        builderOf(source, this.#context()),
      );
      const snapshot = await this.#snapshot(source);
      const key = buildKey([{ path: src, urn: snapshot.digest }, ...apis], arch, builder.identity);
      let log: string | undefined;
      const { bin, dbg, api } = await this.#cachedOr(key, job.bin, () =>
        this.#inTurn(() => {
          const files = builder.lay ? snapshot.files() : archiveFiles(source, snapshot.files());
          const ownApis = new Map(
            apis.flatMap(({ path, snapshot: own }) => (own ? [[path, own.files()] as const] : [])),
          );
          const storedApis = apis.filter((each) => !each.snapshot);
          const inputs = { ...job, files, ownApis, storedApis, blocks: this.#others.blocks };
          const folder = join(
            this.#context().workspace,
            this.#options.versions ? 'releases' : 'builds',
            flatName(source.name, arch),
          );
          log = join(folder, 'log');
          return withFolder(folder, source.name, this.#options, () =>
            this.#build(source, inputs, builder, folder, key),
          );
        }),
      );
      const named = (path: string, product: Product | undefined): Archive | undefined =>
        product && { path: path as ArchivePath, ...product };
      return { bin: { path: job.bin, ...bin }, dbg: named(job.dbg, dbg), api: named(builtApiOf(job), api), log };
    });
  }

  /** The user's file for a path that a compiler wrote into a binary, such as /depot/acme/src/hello/local/main.cc. */
  originalOf(path: string): string | undefined {
    const [, name = '', rest = ''] =
      /(?:^|\/depot\/)([^/]+\/(?:src|api)\/[^/]+)\/[^/]+\/(.+)/.exec(normalize(path)) ?? [];
    const source = this.sources.get(name);
    return source && originalOf(source, rest);
  }

  #context(): ContentContext {
    const [project, store, task] = [this.#project, this.#store.folder, this.#options];
    this.#opened ??= { project, store, task, genode: task.genode, workspace: openWorkspace(store, project.folder) };
    return this.#opened;
  }

  #snapshot(source: Source): Promise<Snapshot> {
    return remembered(this.#snapshots, source, async () => {
      const texts = listTexts(source, this.dependencies(source));
      // Genode's tools take a src archive without this file for one that is absent.
      if (source.type === 'src' && !texts.has('used_apis')) texts.set('used_apis', '');
      const read = source.layout === 'recipe' ? (await import('./recipes.js')).contentOfRecipe : contentOf;
      return withTexts(await read(source, this.#context()), texts);
    });
  }

  async #api(path: ArchivePath, arch: string, above: readonly string[]): Promise<Api> {
    const source = this.sourceOf(path);
    if (!source) return archiveAt(this.#others, path);
    if (isBuiltApi(source)) return this.#builtApi(source, arch, above);
    const snapshot = await this.#snapshot(source);
    return { path, urn: snapshot.digest, snapshot };
  }

  async #builtApi(source: Source, arch: string, above: readonly string[]): Promise<Archive> {
    const src = [...this.sources.values()].find(({ type, folder }) => type === 'src' && folder === source.folder);
    if (src && above.includes(src.name)) {
      throw new DepotError(
        'dependency-cycle',
        `Goa projects need each other's api: ${[...above, src.name].join(' -> ')}`,
        {
          hint: 'remove one of them from the file "used_apis" of the project before it',
        },
      );
    }
    const { api } = src ? await this.binaries(src, arch, above) : { api: undefined };
    if (api) return { ...api, path: this.pathOf(source) };
    throw new DepotError('build-failed', `the build of ${source.folder} gave no api`, {
      hint: 'only Goa makes the api of a Goa project; remove "with" from [build] in depot.toml',
    });
  }

  async #cached(key: string): Promise<BuildRecord | undefined> {
    const record = readRecord(this.#store.folder, key);
    if (!record || hasSoundPacks(this.#store, record)) return record;
    const areWhole = await Promise.all(archivesIn(record).map((archive) => isWhole(this.#store.blocks, archive)));
    return areWhole.every(Boolean) ? record : undefined;
  }

  async #cachedOr(key: string, what: string, make: () => Promise<BuildRecord>): Promise<BuildRecord> {
    const known = await this.#cached(key);
    if (known) return known;
    const { signal, onNote } = this.#options;
    prepareBuilds(this.#store.folder);
    const release = await lockKey(this.#store.folder, key, {
      signal,
      onNote: () => onNote?.(`waiting for another build of ${what}`),
    });
    try {
      return (await this.#cached(key)) ?? (await make());
    } finally {
      release();
    }
  }

  async #takeIn(key: string, folders: Folders): Promise<BuildRecord> {
    const { signal } = this.#options;
    const record = await transact(this.#store, { signal }, async (transaction): Promise<BuildRecord> => {
      const encode = async ([path, folder]: readonly [ArchivePath, string]): Promise<Product> => {
        const { urn, size } = await encodeArchive(transaction, path, folder, { signal });
        return { urn, size };
      };
      const { bin, dbg, api } = folders;
      return { bin: await encode(bin), dbg: dbg && (await encode(dbg)), api: api && (await encode(api)), debug: true };
    });
    writeRecord(this.#store.folder, key, {
      ...record,
      path: folders.bin[0],
      packs: await packsHolding(this.#store.blocks, archivesIn(record)),
    });
    return record;
  }

  async #build(
    source: Source,
    inputs: BuildInputs,
    builder: Builder,
    folder: string,
    key: string,
  ): Promise<BuildRecord> {
    const { signal, versions, onNote, onWarning } = this.#options;
    const run = {
      depot: join(folder, 'depot'),
      log: join(folder, 'log'),
      debug: true,
      signal,
      cwd: this.#project.folder,
    };
    onNote?.(`building ${source.name} for ${inputs.arch}`);
    if (versions) fs.rmSync(join(folder, 'state'), { force: true });
    try {
      const ending = await buildIn(inputs, builder, run);
      const details = diagnosticsIn(run.log, (path) => this.#originalInLog(source, run.depot, path));
      if (ending !== undefined && details.length > 0)
        throw new DepotError('build-failed', `the build of ${source.name} failed (${ending})`, {
          details,
          hint: `the whole log is in ${run.log}`,
        });
      const { bin, dbg } = builtFolders(inputs, run, ending);
      if (details.length > 0)
        onWarning?.({ code: 'compiler-warnings', message: `the build of ${source.name} gave warnings`, details });
      const api = join(run.depot, builtApiOf(inputs));
      const hasApi = source.layout === 'goa' && !inputs.ownApis.has(builtApiOf(inputs) as ArchivePath) && isFolder(api);
      return await this.#takeIn(key, {
        bin: [inputs.bin, bin],
        dbg: dbg === undefined ? undefined : [inputs.dbg, dbg],
        api: hasApi ? [builtApiOf(inputs) as ArchivePath, api] : undefined,
      });
    } finally {
      if (versions) removeScratch(run.depot);
    }
  }

  /** A builder's paths are absolute, or relative to the folder that it works in. */
  #originalInLog(source: Source, depot: string, path: string): string | undefined {
    if (!isAbsolute(path)) return this.originalOf(path) ?? originalOf(source, path);
    const inDepot = path.startsWith(`${depot}/`) ? path.slice(depot.length + 1) : path;
    const [, inGoaProject] = /^var\/(?:kept\.var\/[^/]+\/build|[^/]+)\/(.+)/.exec(inDepot) ?? [];
    return inGoaProject === undefined ? this.originalOf(inDepot) : originalOf(source, inGoaProject);
  }
}

type Folders = { readonly [Type in 'dbg' | 'api']?: readonly [ArchivePath, string] | undefined } & {
  readonly bin: readonly [ArchivePath, string];
};

/** Any path of a folder will do for looking up their blocks. */
const archivesIn = ({ bin, dbg, api }: BuildRecord): Archive[] =>
  [bin, dbg, api].flatMap((product) => (product ? { path: '_/raw/product/1' as ArchivePath, ...product } : []));
