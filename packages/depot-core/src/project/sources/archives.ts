// Makes the archives of a project's sources, each when it is first asked for, and never twice from the same content.

import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import {
  type ArchivePath,
  counterpart,
  formatArchiveName,
  packageOf,
  parseArchivePath,
  partsOf,
} from '../../archive/path.js';
import type { Port } from '../../archive/provenance.js';
import { type Archive, type ArchiveReader, archiveAt } from '../../archive/reader.js';
import { DepotError } from '../../errors/error.js';
import { randomName } from '../../host/files.js';
import { isFolder } from '../../host/paths.js';
import { type BuildRecord, buildKey, type Product } from '../../recipe/build-cache.js';
import { type BuilderRun, builtFolders } from '../../recipe/builder.js';
import { removeScratch } from '../../recipe/folders.js';
import type { MakeOptions } from '../../recipe/make.js';
import { recordProvenance } from '../../store/provenance.js';
import type { Store } from '../../store/store.js';
import { limiter } from '../../task/limiter.js';
import { remembered } from '../../task/memo.js';
import { lockedFor, staleLock } from '../locked-names.js';
import { LOCK_FILE } from '../places.js';
import { type BuildInputs, buildIn, builtApiOf } from './build-directory.js';
import { archiveFiles, type Builder, builderNameOf, builderOf } from './builders.js';
import { type ContentContext, contentOf } from './content.js';
import { diagnosticsIn, originalInLog } from './diagnostics.js';
import { type Dependency, dependenciesOf, listTexts } from './lists.js';
import { type Folders, productsOf, type TakeIn } from './products.js';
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
        const message = `${source.name} needs ${word}, which is not in ${this.#others.origin}`;
        throw new DepotError('missing-archive', message, { hint: `get it with "depot fetch ${word}"` });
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
      const { bin } = await productsOf(this.#store, key, path, this.#options, async (takeIn) => {
        const folder = join(this.#context().workspace, `archive-${randomName()}`);
        try {
          writeFiles(folder, archiveFiles(source, snapshot.files()));
          return await takeIn({ bin: folder });
        } finally {
          removeScratch(folder);
        }
      });
      const ports = source.layout === 'recipe' && source.type !== 'pkg' ? await this.ports(source) : undefined;
      recordProvenance(this.#store, [{ path, ...bin, ports }]);
      return { path, ...bin };
    });
  }

  /** The ports that a source's recipe uses. */
  async ports(source: Source): Promise<Port[]> {
    if (source.layout !== 'recipe') return [];
    await this.#snapshot(source);
    return (await import('./recipes.js')).portsOfRecipe(source, this.#context());
  }

  compilerOf(source: Source, arch: string): string | undefined {
    return this.#builder(source).compilerFor(arch);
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
      const builder = this.#builder(source);
      const snapshot = await this.#snapshot(source);
      const key = buildKey([{ path: src, urn: snapshot.digest }, ...apis], arch, builder.identity);
      const { signal, versions } = this.#options;
      const folder = join(this.#context().workspace, versions ? 'releases' : 'builds', flatName(source.name, arch));
      const run = {
        depot: join(folder, 'depot'),
        log: join(folder, 'log'),
        debug: true,
        signal,
        cwd: this.#project.folder,
      };
      let log: string | undefined;
      const build = async (takeIn: TakeIn): Promise<BuildRecord> => {
        const inputs = {
          ...job,
          files: builder.lay ? snapshot.files() : archiveFiles(source, snapshot.files()),
          ownApis: new Map(apis.flatMap(({ path, snapshot: own }) => (own ? [[path, own.files()] as const] : []))),
          storedApis: apis.filter((each) => !each.snapshot),
          blocks: this.#others.blocks,
        };
        log = run.log;
        // A release is built from clean, and leaves nothing for a later one to start from.
        if (versions) removeScratch(run.depot);
        try {
          return await takeIn(await this.#build(source, inputs, builder, run));
        } finally {
          if (versions) removeScratch(run.depot);
        }
      };
      const { bin, dbg, api } = await productsOf(this.#store, key, job.bin, this.#options, (takeIn) =>
        this.#inTurn(() => withFolder(folder, source.name, this.#options, () => build(takeIn))),
      );
      const named = (path: string, product: Product | undefined): Archive | undefined =>
        product && { path: path as ArchivePath, ...product };
      return { bin: { path: job.bin, ...bin }, dbg: named(job.dbg, dbg), api: named(builtApiOf(job), api), log };
    });
  }

  #builder(source: Source): Builder {
    return remembered(this.#builders, builderNameOf(source, this.#context()), () => builderOf(source, this.#context()));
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

  async #build(source: Source, inputs: BuildInputs, builder: Builder, run: BuilderRun): Promise<Folders> {
    const { onNote, onWarning } = this.#options;
    onNote?.(`building ${source.name} for ${inputs.arch}`);
    const ending = await buildIn(inputs, builder, run);
    const original = (path: string): string | undefined => originalInLog(this.sources, source, run.depot, path);
    const details = diagnosticsIn(run.log, original, ending !== undefined);
    if (ending !== undefined) {
      const hint = `the whole log is in ${run.log}`;
      throw new DepotError('build-failed', `the build of ${source.name} failed (${ending})`, { details, hint });
    }
    if (details.length > 0)
      onWarning?.({ code: 'compiler-warnings', message: `the build of ${source.name} gave warnings`, details });
    const api = join(run.depot, builtApiOf(inputs));
    const givesApi = source.layout === 'goa' && inputs.files.has('api') && isFolder(api);
    return { ...builtFolders(inputs, run, ending), api: givesApi ? api : undefined };
  }
}
