// The head, <user>/catalog: a few signed lines that name all that a provider has published.
import { canonicalUrn } from '../../../archive/closure.js';
import { DepotError } from '../../../errors/error.js';
import type { Roots } from './catalog.js';

export interface Head {
  readonly provider: string;
  /** Higher with each change. */
  readonly sequence: number;
  /** The catalog as an index in blocks/, which clients of format 1 read. A compact depot has none. */
  readonly catalog?: string | undefined;
  /** The catalog in parts. A head of format 1 has the SHA-256 of a manifest instead. */
  readonly roots?: Roots | undefined;
  readonly manifest?: string | undefined;
  /** The arches for which there are binaries. */
  readonly arches: readonly string[];
  readonly mirrors: readonly string[];
  /** The fingerprints of the keys that have handed over, oldest first. */
  readonly formerKeys: readonly string[];
  /** When clients stop taking it, and for how many seconds each head of this provider is good. */
  readonly expires?: Date | undefined;
  readonly lifetime?: number | undefined;
}

export const HEAD_BYTES = 65536;
const FORMAT = 2;

export const headName = (user: string): string => `${user}/catalog`;

/** What tells two catalogs with one sequence number apart. */
export const catalogIdOf = ({ catalog, roots }: Head): string => catalog ?? roots?.entries ?? '';

/** With a catalog in blocks/ it calls itself format 1, whose clients pass over the lines that they do not know. */
export function formatHead(head: Head & { roots: Roots }): string {
  const { provider, sequence, catalog, roots, expires, lifetime } = head;
  return [
    `eris-depot catalog ${catalog ? 1 : FORMAT}`,
    `provider ${provider}`,
    `sequence ${sequence}`,
    ...(catalog ? [`catalog ${catalog}`, `manifest ${roots.entries}`] : []),
    `entries ${roots.entries}`,
    `names ${roots.names}`,
    ...head.arches.map((arch) => `arch ${arch}`),
    ...head.mirrors.map((url) => `mirror ${url}`),
    ...head.formerKeys.map((fingerprint) => `former-key ${fingerprint}`),
    ...(expires ? [`expires ${expires.toISOString().replace(/\.\d+/, '')}`, `lifetime ${lifetime}`] : []),
    '',
  ].join('\n');
}

/** Splits signed text into its first line, and the values of the lines that begin with a word. */
export function signedFields(text: string): { first: string; all(name: string): string[] } {
  const [first = '', ...lines] = text.split(/\r?\n/);
  const pairs = lines.map((line) => line.split(' ', 2));
  return { first, all: (name) => pairs.flatMap(([word, value]) => (word === name ? (value ?? '') : [])) };
}

/** The text of a signed message, unchecked: for the store's own copies, and for deciding what not to delete. */
export const unverifiedText = (bytes: Uint8Array): string =>
  Buffer.from(bytes)
    .toString()
    .split(/\r?\n\r?\n/)[1] ?? '';

export function parseHead(text: string, user: string): Head {
  const { first, all } = signedFields(text);
  const format = Number(/^eris-depot catalog (\d+)$/.exec(first)?.[1]);
  if (format > FORMAT) {
    throw new DepotError('newer-catalog', `it has format ${format}, which is newer than this depot's ${FORMAT}`, {
      hint: 'upgrade eris-depot',
    });
  }
  const one = (name: string): string | undefined => all(name).at(-1);
  const hash = (name: string): string | undefined => /^[0-9a-f]{64}$/.exec(one(name) ?? '')?.[0];
  const [entries, names, manifest] = [hash('entries'), hash('names'), hash('manifest')];
  const roots = entries && names ? { entries, names } : undefined;
  const expires = one('expires') === undefined ? undefined : new Date(one('expires') ?? '');
  const isWhole = format === 1 ? manifest : format === FORMAT && roots;
  if (!isWhole || !/^\d{1,15}$/.test(one('sequence') ?? '') || Number.isNaN(expires?.getTime()))
    throw new DepotError('bad-catalog', 'it is signed, but it is not a catalog');
  if (one('provider') !== user)
    throw new DepotError('bad-catalog', `it is the catalog of ${one('provider')}, not of ${user}`);
  return {
    provider: user,
    sequence: Number(one('sequence')),
    catalog: format === 1 ? canonicalUrn(one('catalog') ?? '') : undefined,
    roots,
    manifest,
    arches: all('arch'),
    mirrors: all('mirror'),
    formerKeys: all('former-key').filter((fingerprint) => /^[0-9A-F]{40,64}$/.test(fingerprint)),
    expires,
    lifetime: Number(one('lifetime')) || undefined,
  };
}
