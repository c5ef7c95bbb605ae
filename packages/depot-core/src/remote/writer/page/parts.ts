// The files in <user>/page/. The page's rows are a `PartTree`, as the catalog's are, so that a publication rewrites and
// a browser loads only a few parts. Each part is named by its hash, so no cache can give an old one. They are scripts,
// since a page that is opened from a folder may load those but may not fetch.
import { type ArchivePath, type ArchiveType, familyOf } from '../../../archive/path.js';
import { ignoreRecoverable, unlessFaulty } from '../../../errors/recoverable.js';
import { check, countOf, fieldsOf, hexOf, jsonOf, listOf, pathIn, textOf } from '../../format/catalog/entry.js';
import { PART_BYTES } from '../../format/catalog/parts.js';
import type { TreeKind } from '../../format/catalog/tree.js';
import { sha256 } from '../../format/encoding/seal.js';
import type { Mirror, Storage } from '../../transport/mirror.js';

/** In the order of the page. */
export const SECTIONS: Readonly<Record<ArchiveType, string>> = {
  pkg: 'Packages',
  index: 'Sculpt indexes',
  image: 'System images',
  raw: 'Data',
  src: 'Sources',
  api: 'APIs',
  bin: 'Binaries',
  dbg: 'Debug information',
};

/** Another provider, and how to trust it. Without fingerprints that is unknown; without a URL it is at this mirror. */
export interface OtherProvider {
  readonly user: string;
  readonly fingerprints: readonly string[];
  readonly url?: string | undefined;
}

/** What an archive needs of other providers. The catalog does not tell, so a row keeps it for the next publisher. */
export interface Foreign {
  readonly providers: readonly OtherProvider[];
  /** The arches for which binaries are known to exist. */
  readonly arches: readonly string[];
}

/** One family of archives on the page. */
export interface Row extends Foreign {
  /** Its newest version. */
  readonly path: ArchivePath;
  readonly markup: string;
}

/** By section, and within it by family. */
export const keyOfFamily = (family: string): string =>
  `${Object.keys(SECTIONS).indexOf(family.split('/')[1] ?? '')}${family}\0`;

function parseProvider(value: unknown): OtherProvider {
  const { user, fingerprints, url } = fieldsOf(value);
  return { user: textOf(user), fingerprints: listOf(fingerprints, textOf), url: url ? textOf(url) : undefined };
}

export const ROWS: TreeKind<Row> = {
  keyOf: (path) => keyOfFamily(familyOf(path)),
  parse(row: unknown): Row {
    const { path, markup, providers, arches } = fieldsOf(row);
    const foreign = { providers: listOf(providers, parseProvider), arches: listOf(arches, textOf) };
    return { path: pathIn(path), markup: textOf(markup), ...foreign };
  },
};

export const shellName = (user: string): string => `${user}/index.html`;
export const pageName = (user: string, name: string): string => `${user}/page/${name}`;
export const hashOf = (text: Uint8Array): string => sha256(text).slice(0, 20);

export const readFile = (mirror: Mirror, name: string): Promise<Uint8Array | undefined> =>
  mirror.read(name, { maxBytes: PART_BYTES, fresh: true }).catch(ignoreRecoverable);

export const asScript = (json: Uint8Array): Buffer => Buffer.concat([Buffer.from('loaded('), json, Buffer.from(')\n')]);
export const jsonIn = (script: Uint8Array): Uint8Array => script.subarray('loaded('.length, -')\n'.length);

/** The JSON of a part, unless it is absent or damaged. */
export async function readPart(mirror: Mirror, user: string, hash: string): Promise<Uint8Array | undefined> {
  const script = await readFile(mirror, pageName(user, `${hash}.js`));
  return script && hashOf(jsonIn(script)) === hash ? jsonIn(script) : undefined;
}

/** What the page consists of, for the next publisher and for `mirror copy`. It is written last. */
export interface State {
  /** That of the head which the page shows. */
  readonly sequence: number;
  /** The hash of index.html. */
  readonly shell: string;
  /** The hash of the root of the rows' tree. */
  readonly root: string;
}

/** Raise it when rows get other markup, so that the next publication makes them all anew. */
const LAYOUT = 2;

export const formatState = (state: State): Buffer => Buffer.from(`${JSON.stringify({ layout: LAYOUT, ...state })}\n`);

export async function readState(mirror: Mirror, user: string): Promise<State | undefined> {
  const file = await readFile(mirror, pageName(user, 'state'));
  return unlessFaulty(() => {
    const { layout, sequence, shell, root } = jsonOf(file ?? Buffer.of());
    check(layout === LAYOUT);
    return { sequence: countOf(sequence), shell: hexOf(shell), root: hexOf(root) };
  });
}

/** The names of the scripts that are there, without their ending. */
export async function partsAt(mirror: Storage, user: string): Promise<string[]> {
  return (await mirror.namesIn(pageName(user, ''))).flatMap((name) => /^(\w+)\.js$/.exec(name)?.[1] ?? []);
}

/** So that the folder does not grow, and no withdrawn name lingers in it. */
export async function removeOtherParts(mirror: Storage, user: string, parts: readonly string[]): Promise<void> {
  const others = new Set(await partsAt(mirror, user));
  for (const hash of parts) others.delete(hash);
  if (others.size > 0) await mirror.remove([...others].map((name) => pageName(user, `${name}.js`)));
}
