// Finds the schema of a program's configuration: beside the binary, in its src archive, or in a Genode checkout.
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { type ArchivePath, counterpart, partsOf } from '../../archive/path.js';
import { type ArchiveReader, readText } from '../../archive/reader.js';
import type { ConfigNode } from '../../config/node.js';
import { parseConfig } from '../../config/syntax.js';
import { DepotError, type Notice } from '../../errors/error.js';
import { readTextFile } from '../../host/text-file.js';
import { memoized } from '../../task/memo.js';
import { unlessRefused } from '../problem.js';
import type { UncheckedReason } from '../unchecked.js';
import { validateByHsd } from './hsd.js';
import { validateByXsd } from './xsd.js';

interface SchemaFile {
  readonly file: string;
  read(): Promise<string | undefined>;
}

/** The dynamic linker reads these in every component's configuration, and few schemas list them. */
function withoutLinkerSettings(config: ConfigNode): ConfigNode {
  const attributes = Object.entries(config.attributes).filter(([name]) => !/^(ld_\w+|generate_xml)$/.test(name));
  const children = config.children.filter(({ type }) => type !== 'ld');
  return { ...config, attributes: Object.assign(Object.create(null), Object.fromEntries(attributes)), children };
}

/** Genode's build installs NAME.hsd as it is, and the config.xsd of a program's folder as NAME.xsd. */
function schemaAmong(files: readonly SchemaFile[], program: string): SchemaFile | undefined {
  const endings = [`/${program}.hsd`, `/${program}.xsd`, `/${program}/config.xsd`];
  return endings.flatMap((ending) => files.find(({ file }) => file.endsWith(ending)) ?? [])[0];
}

const isSchema = (name: string): boolean => /\.[hx]sd$/.test(name);

function schemasBelow(folder: string): string[] {
  if (!existsSync(folder)) return [];
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    return entry.isDirectory() ? schemasBelow(path) : isSchema(entry.name) ? [path] : [];
  });
}

function schemasOfCheckout(checkout: string): SchemaFile[] {
  const repos = join(checkout, 'repos');
  if (!existsSync(repos)) return [];
  return readdirSync(repos)
    .sort()
    .flatMap((repo) => ['src', 'xsd'].flatMap((part) => schemasBelow(join(repos, repo, part))))
    .map((file) => ({ file, read: () => readTextFile(file) }));
}

export class Schemas {
  readonly #reader: ArchiveReader;
  readonly #signal: AbortSignal | undefined;
  readonly #ofCheckout: () => SchemaFile[];

  constructor(reader: ArchiveReader, checkout: string | undefined, signal: AbortSignal | undefined) {
    this.#reader = reader;
    this.#signal = signal;
    const listed = memoized(schemasOfCheckout);
    this.#ofCheckout = () => (checkout === undefined ? [] : listed(checkout));
  }

  readonly #ofArchive = memoized(async (archive: ArchivePath): Promise<SchemaFile[]> => {
    const names = this.#reader.archives.has(archive) ? [...(await this.#reader.files(archive)).keys()] : [];
    return names
      .filter(isSchema)
      .map((name) => ({ file: `${archive}/${name}`, read: () => readText(this.#reader, archive, name) }));
  });

  /** `binary` is the program's path in the depot, if it has one. */
  async validate(config: ConfigNode, program: string, binary = ''): Promise<Notice[] | UncheckedReason> {
    const bin = binary.slice(0, binary.lastIndexOf('/')) as ArchivePath;
    const isBuilt = this.#reader.archives.has(bin) && partsOf(bin).type === 'bin';
    const built = isBuilt ? await this.#ofArchive(bin) : [];
    const source = async (): Promise<SchemaFile[]> =>
      isBuilt ? ((await this.#ofArchive(counterpart(bin, 'src')).catch(unlessRefused)) ?? []) : [];
    const found =
      schemaAmong(built, program) ?? schemaAmong(await source(), program) ?? schemaAmong(this.#ofCheckout(), program);
    if (!found) return 'no-schema';
    const include = async (name: string): Promise<string | undefined> =>
      [...built, ...(await source()), ...this.#ofCheckout()].find(({ file }) => file.endsWith(`/${name}`))?.read();
    try {
      const text = (await found.read()) ?? '';
      const [own, owner] = [withoutLinkerSettings(config), `the schema of ${program}`];
      const notices = found.file.endsWith('.hsd')
        ? (validateByHsd(own, parseConfig(text, found.file), owner) ?? 'bad-schema')
        : await validateByXsd(own, { text, include }, owner, this.#signal);
      if (typeof notices === 'string') return notices;
      return notices.map((notice) => ({ ...notice, details: [...(notice.details ?? []), ['schema', found.file]] }));
    } catch (error) {
      if (error instanceof DepotError) return 'bad-schema';
      throw error;
    }
  }
}
