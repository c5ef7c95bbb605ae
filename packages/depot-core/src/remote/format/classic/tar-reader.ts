// Reads tar as GNU tar does: V7, ustar, GNU and PAX, with sparse files. What it cannot read exactly, it refuses.
// The libraries know no sparse files, and hand out their packed form as if it were the content.
import { BLOCK, ByteStream, badTar, decimalIn, isZeros, numberIn, paddingOf, textIn, utf8Of } from './tar-fields.js';
import { filledOut, type Records, sparseLayout } from './tar-sparse.js';

export interface TarMember {
  readonly name: string;
  readonly type: 'file' | 'folder' | 'link' | 'hard-link' | 'other';
  /** Of a link of either kind. */
  readonly target: string;
  readonly mode: number;
  /** With the holes of a sparse file. */
  readonly size: number;
  /** To be read before the next member is asked for, or not at all. */
  readonly content: AsyncIterable<Uint8Array>;
}

/** By type flag. 7 is a contiguous file, S a sparse one, and D a folder of an incremental dump. */
const TYPES: Readonly<Record<string, TarMember['type']>> = {
  '\0': 'file',
  0: 'file',
  7: 'file',
  S: 'file',
  1: 'hard-link',
  2: 'link',
  5: 'folder',
  D: 'folder',
};
/** GNU's long name and long link target say what these PAX keywords do. */
const LONG_NAMES: Readonly<Record<string, string>> = { L: 'path', K: 'linkpath' };
/** For one member. The map of a sparse file is the only thing that grows large. */
const MOST_RECORD_BYTES = 8 * 2 ** 20;

function requireChecksum(header: Buffer): void {
  const bytes = [...header].fill(0x20, 148, 156);
  // Old programs summed signed bytes.
  const sums = [0, 256].map((wrap) => bytes.reduce((sum, byte) => sum + byte - (byte > 127 ? wrap : 0), 0));
  if (!sums.includes(numberIn(header, 148, 8))) throw badTar('a header has a wrong checksum');
}

/** Each is "<length> <keyword>=<value>\n". */
function parseRecords(data: Buffer): Records {
  const records: [string, Buffer][] = [];
  for (let at = 0; at < data.length && data[at] !== 0; ) {
    const [space, equals] = [data.indexOf(' ', at), data.indexOf('=', at)];
    const end = at + decimalIn(data.toString('latin1', at, Math.max(at, space)));
    if (equals < space || equals >= end || data[end - 1] !== 0x0a) throw badTar('a PAX header is malformed');
    records.push([data.toString('latin1', space + 1, equals), data.subarray(equals + 1, end - 1)]);
    at = end;
  }
  return records;
}

function nameIn(header: Buffer): Buffer {
  // GNU's own format keeps other things where ustar has the start of a long name.
  const prefix = header.toString('latin1', 257, 263) === 'ustar\0' ? textIn(header, 345, 155) : undefined;
  return Buffer.concat([...(prefix?.length ? [prefix, Buffer.from('/')] : []), textIn(header, 0, 100)]);
}

/** The member that a header starts, and the place in the stream at which its data ends. */
async function readMember(header: Buffer, records: Records, stream: ByteStream): Promise<[TarMember, number]> {
  const values = new Map(records);
  const stated = (keyword: string): Buffer | undefined =>
    values.get(keyword)?.length ? values.get(keyword) : undefined;
  const flag = header.toString('latin1', 156, 157);
  const name = utf8Of(stated('GNU.sparse.name') ?? stated('path') ?? nameIn(header));
  const type = TYPES[flag] === 'file' && name.endsWith('/') ? 'folder' : (TYPES[flag] ?? 'other');
  const paxSize = stated('size');
  const size = paxSize ? decimalIn(paxSize.toString('latin1')) : numberIn(header, 124, 12);
  // The header of a folder or a hard link may state a size, but no data follows it.
  const stored = flag === '5' || (flag === '1' && !paxSize) ? 0 : size;
  if (stored > 0 && type !== 'file' && type !== 'other' && flag !== 'D')
    throw badTar(`${name} is no file, but has data`);

  const layout = await sparseLayout(header, records, stored, stream);
  const end = stream.position + (layout?.stored ?? stored);
  const member = {
    name,
    type,
    target: type === 'link' || type === 'hard-link' ? utf8Of(stated('linkpath') ?? textIn(header, 157, 100)) : '',
    mode: numberIn(header, 100, 8),
    size: layout?.size ?? stored,
    content: layout ? filledOut(layout, stream) : stream.take(stored),
  };
  return [member, end];
}

export async function* readTar(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<TarMember> {
  const stream = new ByteStream(chunks);
  const global = new Map<string, Buffer>();
  let [longNames, extended]: [Records, Records] = [[], []];
  let recordBytes = 0;
  try {
    for (let header = await stream.read(BLOCK); !isZeros(header); header = await stream.read(BLOCK)) {
      requireChecksum(header);
      const flag = header.toString('latin1', 156, 157);
      if (!'LKxXgV'.includes(flag)) {
        const [member, end] = await readMember(header, [...longNames, ...global, ...extended], stream);
        [longNames, extended, recordBytes] = [[], [], 0];
        yield member;
        await stream.skipTo(end + paddingOf(end));
        continue;
      }
      const size = numberIn(header, 124, 12);
      recordBytes += size + BLOCK;
      if (recordBytes > MOST_RECORD_BYTES) throw badTar(`a member has more than ${MOST_RECORD_BYTES} bytes of headers`);
      const data = (await stream.read(size + paddingOf(size))).subarray(0, size);
      const keyword = LONG_NAMES[flag];
      if (keyword) longNames = [...longNames, [keyword, textIn(data, 0, size)]];
      else if (flag === 'g') for (const [key, value] of parseRecords(data)) global.set(key, value);
      else if (flag !== 'V') extended = parseRecords(data);
      if (global.size > BLOCK) throw badTar('it has too many global PAX keywords');
    }
    // The compressed stream proves itself only at its end.
    await stream.drain();
  } finally {
    await stream.close();
  }
}
