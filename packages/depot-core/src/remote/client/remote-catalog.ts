// A provider's catalog at its mirrors. Of the heads that they show, the newest counts whose catalog can be read.
import { join } from 'node:path';
import { readClosure } from '../../archive/closure.js';
import type { ArchivePath } from '../../archive/path.js';
import { DepotError } from '../../errors/error.js';
import { asFailure } from '../../errors/recoverable.js';
import { type Catalog, CatalogInParts, catalogOf } from '../format/catalog/catalog.js';
import { bareEntry, type CatalogEntry } from '../format/catalog/entry.js';
import type { Head } from '../format/catalog/head.js';
import { PartFolder } from '../format/catalog/part-folder.js';
import { openPart, PART_BYTES, type PartSource, partName } from '../format/catalog/parts.js';
import { missingFrom } from '../transport/absence.js';
import type { Downloads } from '../transport/downloads.js';
import type { Mirror } from '../transport/mirror.js';
import type { Provider } from '../trust/providers.js';
import { pullingBlocks } from './blocks.js';
import { recordHead } from './heads.js';
import { fetchManifest } from './manifest.js';
import type { FetchRun } from './run.js';

const CACHED_MS = 180 * 24 * 3600 * 1000;

export function partsAt(
  downloads: Downloads,
  mirrors: readonly Mirror[],
  user: string,
  cache?: PartFolder,
): PartSource {
  return async (hash) => {
    const cached = await cache?.read(hash);
    if (cached) return cached.text;
    const accept = async (file: Uint8Array): Promise<Uint8Array> => {
      const text = await openPart(hash, file);
      cache?.write(hash, file);
      return text;
    };
    const name = partName(user, hash);
    const text = await downloads.get(mirrors, { name, what: `the catalog of ${user}`, maxBytes: PART_BYTES, accept });
    if (text) return text;
    throw new DepotError('missing-catalog', `a part of the catalog of ${user}, ${name}, ${missingFrom(mirrors)}`, {
      hint: 'the mirror may still be filling: try again later, or use another mirror',
    });
  };
}

/** One way to read the catalog of one head. */
interface Candidate {
  readonly head: Head;
  open(): Promise<Catalog>;
  opened?: Promise<Catalog>;
}

export class RemoteCatalog {
  /** Called when this switches to another head. Whatever was read from the earlier one is then outdated. */
  onChange: (() => void) | undefined;
  readonly #run: FetchRun;
  readonly #provider: Provider;
  readonly mirrors: readonly Mirror[];
  readonly #cache: PartFolder;
  readonly #askAgain: () => Promise<Head[]>;
  #candidates: Candidate[];
  #newest: Head;
  #firstFailure: DepotError | undefined;
  #replacing: Promise<void> | undefined;
  #hasRead = false;
  #seen = -1;

  /** `heads` come newest first. `askAgain` gives those that the mirrors show by then. */
  constructor(
    run: FetchRun,
    provider: Provider,
    mirrors: readonly Mirror[],
    heads: readonly Head[],
    askAgain: () => Promise<Head[]>,
  ) {
    this.#run = run;
    this.#provider = provider;
    this.mirrors = mirrors;
    this.#cache = new PartFolder(join(run.store.folder, 'providers', '.parts', provider.user));
    this.#askAgain = askAgain;
    this.#newest = heads[0] as Head;
    this.#candidates = this.#candidatesOf(heads);
  }

  get head(): Head {
    return this.#candidates[0]?.head ?? this.#newest;
  }

  /** Runs `work` on the catalog. If that cannot be read, it runs again on the next one. */
  async read<T>(work: (catalog: Catalog) => Promise<T>): Promise<T> {
    for (;;) {
      await this.#replacing;
      const [candidate] = this.#candidates;
      if (!candidate) throw this.#firstFailure;
      candidate.opened ??= candidate.open();
      const outcome = await candidate.opened.then(work).then((value) => ({ value }), asFailure);
      await this.#replacing;
      if (candidate !== this.#candidates[0]) continue;
      if (!(outcome instanceof DepotError)) {
        this.#hasRead = true;
        return outcome.value;
      }
      this.#firstFailure ??= outcome;
      this.#replacing = this.#giveUpFirst();
    }
  }

  /** For an entry that the fetch can do without. If the lookup fails, this does not switch to another head. */
  async peek(path: ArchivePath): Promise<CatalogEntry | undefined> {
    return (await this.#candidates[0]?.opened)?.find(path);
  }

  /** Records the head as seen, once its catalog has been read. From then on no older one is taken. */
  async confirm(): Promise<void> {
    const { head } = this;
    if (!this.#hasRead || head.sequence <= this.#seen) return;
    this.#seen = head.sequence;
    this.#candidates = this.#candidates.filter((candidate) => candidate.head.sequence >= head.sequence);
    const { task } = this.#run;
    if (head.sequence < this.#newest.sequence) {
      task.onWarning?.({
        code: 'newer-head-unreadable',
        message: `${head.provider} has a newer catalog, number ${this.#newest.sequence}, which no mirror has whole; using number ${head.sequence}`,
        details: [['because', this.#firstFailure?.message ?? '']],
        hint: 'a mirror may still be filling: fetch again later for what is new',
      });
    }
    if (head.sequence <= (this.#provider.seen?.sequence ?? -1)) return;
    await recordHead(this.#run, this.#provider, head);
    this.#cache.sweep((_, written) => Date.now() - written() > CACHED_MS);
  }

  /** A prune may have taken this head's parts away since it was read, and then there is a newer one. */
  async #giveUpFirst(): Promise<void> {
    const [failed, ...rest] = this.#candidates;
    const isLastOfHead = rest[0]?.head !== failed?.head;
    const newer = isLastOfHead
      ? (await this.#askAgain()).filter(({ sequence }) => sequence > this.#newest.sequence)
      : [];
    this.#newest = newer[0] ?? this.#newest;
    this.#candidates = [...this.#candidatesOf(newer), ...rest];
    this.#hasRead = false;
    this.onChange?.();
  }

  #candidatesOf(heads: readonly Head[]): Candidate[] {
    const { user } = this.#provider;
    const run = this.#run;
    const distinct = new Map(heads.map((head) => [`${head.sequence} ${head.roots?.entries ?? head.manifest}`, head]));
    return [...distinct.values()].flatMap((head) => {
      const { roots, catalog } = head;
      const inParts =
        roots && (async () => new CatalogInParts(user, roots, partsAt(run.downloads, this.mirrors, user, this.#cache)));
      const inOne =
        catalog === undefined
          ? undefined
          : async (): Promise<Catalog> => {
              const listed = roots ? undefined : await fetchManifest(run, head, this.mirrors);
              if (listed) return catalogOf(user, listed);
              const blocks = pullingBlocks(run.transaction, this.mirrors, run.downloads);
              const { archives } = await readClosure(catalog, blocks, `the catalog of ${user},`);
              return catalogOf(user, [...archives.values()].map(bareEntry));
            };
      return [inParts, inOne].flatMap((open) => (open ? [{ head, open }] : []));
    });
  }
}
