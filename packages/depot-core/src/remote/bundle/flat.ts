// An archive as one run of plain bytes: its listing, then its files. Bundles compress this form and patch it.
import {
  type BlockSink,
  type BlockSource,
  type Capability,
  decodeBytes,
  type Entry,
  encode,
  encodeMany,
  type FileEntry,
  formatUrn,
  INDEX_LIMITS,
  parseUrn,
  readTree,
  type Tree,
  writeIndex,
} from '@eris-depot/eris/node';
import { isIndexFile } from '../../archive/path.js';
import { type Archive, whileReading } from '../../archive/reader.js';
import { mapConcurrently } from '../../task/task.js';
import { byBytes } from '../../text/order.js';
import { FieldReader, malformed, numbers, withLength } from './fields.js';

const KINDS = { file: 0, executable: 1, link: 2, folder: 3 } as const;
const FILES_AT_ONCE = 32;

const text = (value: string): Uint8Array[] => withLength(Buffer.from(value));

export async function flatten({ path, urn }: Archive, blocks: BlockSource): Promise<Uint8Array> {
  const capability = parseUrn(urn);
  if (isIndexFile(path)) return decodeBytes(capability, blocks).catch(whileReading(path));
  const tree: Tree = await readTree(capability, blocks).catch(whileReading(path));
  const entries = [...tree].sort(([a], [b]) => byBytes(a, b));
  const listing = entries.flatMap(([name, entry]) => {
    if (entry.type === 'folder') return [...text(name), numbers([KINDS.folder])];
    if (entry.type === 'link') return [...text(name), numbers([KINDS.link]), ...text(entry.target)];
    return [...text(name), numbers([entry.executable ? KINDS.executable : KINDS.file, entry.size])];
  });
  const files = entries.filter((pair): pair is [string, FileEntry] => pair[1].type === 'file');
  const contents = await mapConcurrently(files, FILES_AT_ONCE, ([name, file]) =>
    decodeBytes(file.capability, blocks, { size: file.size }).catch(whileReading(`${path}/${name}`)),
  );
  return Buffer.concat([numbers([entries.length]), ...listing, ...contents]);
}

/** Encodes a flat archive again. The caller compares the URN with the one that it expects. */
export async function encodeFlat(
  { path }: Archive,
  flat: Uint8Array,
  sink: BlockSink,
): Promise<{ urn: string; size: number }> {
  if (isIndexFile(path)) return { urn: formatUrn((await encode(flat, sink)).capability), size: flat.length };
  const fields = new FieldReader(flat);
  const readText = (): string => Buffer.from(fields.bytes()).toString();
  const index = new Map<string, Entry>();
  const files: { name: string; size: number; executable: boolean }[] = [];
  const count = fields.number();
  if (count > INDEX_LIMITS.entries) throw malformed(`an archive has more than ${INDEX_LIMITS.entries} entries`);
  let emptyFolder: Entry | undefined;
  for (let i = 0; i < count; i++) {
    const name = readText();
    const kind = fields.number();
    if (kind === KINDS.link) index.set(name, { type: 'link', target: readText() });
    else if (kind === KINDS.folder) {
      emptyFolder ??= { type: 'index', capability: await writeIndex(new Map(), sink) };
      index.set(name, emptyFolder);
    } else files.push({ name, size: fields.number(), executable: kind === KINDS.executable });
  }
  const contents = files.map(({ size }) => fields.bytes(size));
  const encoded = await encodeMany(contents, sink);
  for (const [at, { name, ...file }] of files.entries())
    index.set(name, { type: 'file', capability: encoded[at] as Capability, ...file });
  return { urn: formatUrn(await writeIndex(index, sink)), size: files.reduce((sum, { size }) => sum + size, 0) };
}
