// The head, <user>/catalog: a few signed lines that name all that a provider has published.
import { canonicalUrn } from '../../archive/closure.js';
import { DepotError } from '../../errors/error.js';
import type { Verifier } from './verifier.js';

export interface Head {
  readonly provider: string;
  /** Higher with each change. */
  readonly sequence: number;
  readonly catalog: string;
  /** The SHA-256 of the manifest's text. */
  readonly manifest: string;
}

export const HEAD_BYTES = 65536;
const FORMAT = 1;

export const headName = (user: string): string => `${user}/catalog`;

export function formatHead({ provider, sequence, catalog, manifest }: Head): string {
  return `eris-depot catalog ${FORMAT}\nprovider ${provider}\nsequence ${sequence}\ncatalog ${catalog}\nmanifest ${manifest}\n`;
}

export async function readHead(bytes: Uint8Array, user: string, verifier: Verifier): Promise<Head> {
  if (/^\s*</.test(Buffer.from(bytes).toString('utf8', 0, 100).replace('\uFEFF', '')))
    throw new DepotError('web-page', 'it is a web page, not a catalog');
  const [first = '', ...lines] = (await verifier.cleartext(bytes)).split(/\r?\n/);
  const format = Number(/^eris-depot catalog (\d+)$/.exec(first)?.[1]);
  if (format > FORMAT) {
    throw new DepotError('newer-catalog', `it has format ${format}, which is newer than this depot's ${FORMAT}`, {
      hint: 'upgrade eris-depot',
    });
  }
  const fields = new Map(lines.map((line) => line.split(' ', 2) as [string, string]));
  const [provider, sequence = '', catalog = '', manifest = ''] = ['provider', 'sequence', 'catalog', 'manifest'].map(
    (name) => fields.get(name),
  );
  if (format !== FORMAT || !/^\d{1,15}$/.test(sequence) || !/^[0-9a-f]{64}$/.test(manifest))
    throw new DepotError('bad-catalog', 'it is signed, but it is not a catalog');
  if (provider !== user) throw new DepotError('bad-catalog', `it is the catalog of ${provider}, not of ${user}`);
  return { provider, sequence: Number(sequence), catalog: canonicalUrn(catalog), manifest };
}
