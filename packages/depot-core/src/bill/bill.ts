// A bill of materials: the parts of a closure or an image, and which needs which.
//
// `billOf` gathers them as a `Bill`, which knows no file format. cyclonedx.ts and spdx.ts each turn a `Bill` into their
// JSON document. Nothing in a bill comes from the clock or from the machine, so the same input gives the same bytes.
import { createHash } from 'node:crypto';
import { writeClosure } from '../archive/closure.js';
import { type ArchivePath, familyOf, hasArch, partsOf, typeOf } from '../archive/path.js';
import { type Download, licenceText, type Port, type Provenance, portId } from '../archive/provenance.js';
import { archiveAt } from '../archive/reader.js';
import type { FoundRecord } from '../image/read-record.js';
import { looseRoms } from '../image/record.js';
import type { Making } from '../resolve/rom-map.js';
import { archivesOf, type Selection } from '../resolve/selection.js';
import { ARCHIVES_AT_ONCE, mapConcurrently } from '../task/task.js';
import { byText } from '../text/order.js';

export interface Part {
  /** Unique in its bill. For an archive it is the path. */
  readonly id: string;
  readonly kind: 'application' | 'library' | 'data' | 'file';
  readonly name: string;
  readonly version?: string | undefined;
  readonly provider?: string | undefined;
  readonly urn?: string | undefined;
  /** An SPDX expression, or the text as it was found. */
  readonly licence?: string | undefined;
  /** The whole licence file, if the archive that has it is in the bill. */
  readonly licenceText?: string | undefined;
  /** SHA-256 or SHA-1 of the part, or of the one file that it is downloaded as. */
  readonly sha?: string | undefined;
  readonly portHash?: string | undefined;
  readonly downloads?: readonly Download[] | undefined;
  /** The ids of other parts. */
  readonly needs: readonly string[];
}

export interface Bill {
  /** What the bill is about. It needs the parts that no other part needs. */
  readonly subject: Part;
  readonly parts: readonly Part[];
  /** Of an image: how it was made. */
  readonly made: Making;
}

export const digestOf = (value: unknown): string => createHash('sha256').update(JSON.stringify(value)).digest('hex');

const idOfPort = (port: Port): string => `port:${portId(port)}`;

function portPart(port: Port): Part {
  const { name, version, licence, hash, downloads = [] } = port;
  const sha = downloads.length === 1 ? downloads[0]?.sha : undefined;
  return { id: idOfPort(port), kind: 'library', name, version, licence, sha, portHash: hash, downloads, needs: [] };
}

async function archivePart({ reader, needs }: Selection, path: ArchivePath, known: Provenance): Promise<Part> {
  const { user, type, version } = partsOf(path);
  return {
    id: path,
    kind: type === 'pkg' || type === 'bin' ? 'application' : type === 'src' || type === 'api' ? 'library' : 'data',
    name: familyOf(path),
    version,
    provider: user,
    urn: archiveAt(reader, path).urn,
    licence: known.licence,
    licenceText: hasArch(type) ? undefined : await licenceText(reader, path),
    needs: [...(needs.get(path) ?? []), ...(known.ports ?? []).map(idOfPort)],
  };
}

/** The last word of a tool's line that starts with a digit, as in "grub-mkimage (GRUB) 2.06-13". */
const versionIn = (line = ''): string | undefined => line.split(' ').findLast((word) => /^\d+\.\d/.test(word));

/** What the tools put into an image of their own. */
function toolParts({ hasLoaders, made = {} }: FoundRecord): Part[] {
  const part = (name: string, more: Partial<Part>): Part => ({
    id: `boot:${name}`,
    kind: 'application',
    name,
    needs: [],
    ...more,
  });
  const grub = part('GRUB', { version: versionIn(made.grub), licence: 'GPL-3.0-or-later' });
  // Genode's tool/boot/README says no more of its licence, and it has no version but that of the checkout.
  const bender = part('bender', { version: made.genode, licence: 'GPL', sha: made.bender?.replace('sha256:', '') });
  const licence = 'GPL-3.0-or-later WITH GCC-exception-3.1';
  const libgcc = part('libgcc', { kind: 'library', version: versionIn(made.libgcc), licence });
  return [...(hasLoaders ? [grub, bender] : []), ...(made.libgcc?.includes('gcc') ? [libgcc] : [])];
}

export async function billOf(
  selection: Selection,
  provenance: ReadonlyMap<ArchivePath, Provenance>,
  image?: FoundRecord,
): Promise<Bill> {
  const { reader, archives } = selection;
  const ports = archives.flatMap((path) => provenance.get(path)?.ports ?? []);
  const all = [
    ...(await mapConcurrently(archives, ARCHIVES_AT_ONCE, (path) =>
      archivePart(selection, path, provenance.get(path) ?? {}),
    )),
    ...ports.map(portPart),
    ...(image ? toolParts(image) : []),
    ...[...(image ? await looseRoms(reader, image) : [])].map(
      ([name, urn]): Part => ({ id: `rom:${name}`, kind: 'file', name, urn, needs: [] }),
    ),
  ];
  const parts = [
    ...new Map(all.map((part) => [part.id, { ...part, needs: [...new Set(part.needs)].sort() }])).values(),
  ];
  parts.sort((a, b) => byText(a.id, b.id));
  const needed = new Set(parts.flatMap(({ needs }) => needs));
  const [pkg, other] = archives.filter((path) => typeOf(path) === 'pkg' && !needed.has(path));
  const subject: Part = {
    id: image ? 'image' : 'closure',
    kind: 'application',
    // Not that of a folder or a file, which a colleague may have named otherwise.
    name: pkg && !other ? partsOf(pkg).name : 'system',
    version: pkg && !other ? partsOf(pkg).version : undefined,
    urn: image?.closure ?? selection.urn ?? (await writeClosure(archivesOf(selection))),
    needs: parts.map(({ id }) => id).filter((id) => !needed.has(id)),
  };
  return { subject, parts, made: image?.made ?? {} };
}

/** Which algorithm gave a digest. Nothing if it is neither of the two that Genode's ports use. */
export const shaBits = (sha = ''): 1 | 256 | undefined =>
  /^[0-9a-f]{64}$/i.test(sha) ? 256 : /^[0-9a-f]{40}$/i.test(sha) ? 1 : undefined;

/** An address as both formats take it. */
export const isPlainUrl = (url: string): boolean =>
  /^(https?|ftp|git|svn):\/\/([a-z0-9]+([.-][a-z0-9]+)*\.[a-z]{2,5})(:\d{1,5})?(\/([\w.~+,=&:@?/-]|%[0-9a-f]{2})*)?$/i.test(
    url,
  );

/** A download in words, for where a format has no field for it. */
export const describeDownload = ({ url, sha, revision }: Download): string =>
  [url, sha && `sha ${sha}`, revision && `revision ${revision}`].filter(Boolean).join(' ');
