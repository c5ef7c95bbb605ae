// Sparse files in tar: GNU's own form, and its PAX forms 0.0, 0.1 and 1.0 (GNU tar's manual, "Sparse Formats").
import { BLOCK, type ByteStream, badTar, decimalIn, numberIn } from './tar-fields.js';

/** PAX records in their order, which form 0.0 relies on. */
export type Records = readonly (readonly [keyword: string, value: Buffer])[];

interface Layout {
  /** Of the file, with its holes. */
  readonly size: number;
  /** An offset and a length for each part that is no hole. */
  readonly map: readonly number[];
  /** The bytes of those parts, which follow in the stream. */
  readonly stored: number;
}

const MOST_PARTS = 2 ** 20;
const ZEROS = new Uint8Array(2 ** 20);

function requireFewParts(numbers: number): void {
  if (numbers > 2 * MOST_PARTS + 1) throw badTar(`a sparse file has more than ${MOST_PARTS} parts`);
}

/** The header has room for four parts. A flag after them says that a block with 21 more follows. */
async function gnuMap(header: Buffer, stream: ByteStream): Promise<number[]> {
  const map: number[] = [];
  for (let [block, start, end] = [header, 386, 482]; ; [block, start, end] = [await stream.read(BLOCK), 0, 504]) {
    for (let at = start; at < end && block[at + 12] !== 0; at += 24)
      map.push(numberIn(block, at, 12), numberIn(block, at + 12, 12));
    if (block[end] === 0) return map;
    requireFewParts(map.length);
  }
}

/** Form 1.0 starts the data with lines: the number of parts, then the map. */
async function leadingMap(stream: ByteStream): Promise<number[]> {
  const numbers: number[] = [];
  const wanted = (): number => 1 + 2 * (numbers[0] ?? 0);
  for (let rest = ''; numbers.length < wanted(); ) {
    const lines = (rest + (await stream.read(BLOCK)).toString('latin1')).split('\n');
    rest = lines.pop() ?? '';
    if (lines.length === 0) throw badTar('the map of a sparse file is malformed');
    for (const line of lines) if (numbers.length < wanted()) numbers.push(decimalIn(line));
    requireFewParts(wanted());
  }
  return numbers.slice(1);
}

function checked(layout: Layout): Layout {
  let [reached, total] = [0, 0];
  let isSound = layout.map.length % 2 === 0;
  for (let index = 0; index < layout.map.length; index += 2) {
    const [offset = 0, length = 0] = layout.map.slice(index, index + 2);
    // GNU tar starts each part at a new block and other readers do not, so only the last may end within one.
    isSound &&= offset >= reached && (length === 0 || total % BLOCK === 0);
    [reached, total] = [offset + length, total + length];
  }
  if (isSound && reached <= layout.size && total === layout.stored) return layout;
  throw badTar('the map of a sparse file does not fit its data');
}

/** Nothing for a member that is not sparse. Else it reads as much of the map as follows the header. */
export async function sparseLayout(
  header: Buffer,
  records: Records,
  stored: number,
  stream: ByteStream,
): Promise<Layout | undefined> {
  if (header.toString('latin1', 156, 157) === 'S')
    return checked({ size: numberIn(header, 483, 12), map: await gnuMap(header, stream), stored });
  const sparse = records
    .filter(([keyword]) => /^(GNU\.sparse\.|SUN\.holesdata$)/.test(keyword))
    .map(([keyword, value]) => [keyword.slice('GNU.sparse.'.length), value.toString('latin1')] as const);
  if (sparse.length === 0) return undefined;
  const { major = '0', minor = '0', realsize, size = realsize, map } = Object.fromEntries(sparse);
  if (size === undefined || !['0.0', '0.1', '1.0'].includes(`${major}.${minor}`))
    throw badTar('it holds a sparse file in an unknown form');
  if (major === '1') {
    const start = stream.position;
    const leading = await leadingMap(stream);
    return checked({ size: decimalIn(size), map: leading, stored: stored - (stream.position - start) });
  }
  const listed = sparse.flatMap(([keyword, value]) => (keyword === 'offset' || keyword === 'numbytes' ? value : []));
  return checked({ size: decimalIn(size), map: (map ? map.split(',') : listed).map(decimalIn), stored });
}

/** The file's content, with zeros in its holes. */
export async function* filledOut({ size, map }: Layout, stream: ByteStream): AsyncGenerator<Uint8Array> {
  let reached = 0;
  for (let index = 0; index <= map.length; index += 2) {
    const [offset = size, length = 0] = map.slice(index, index + 2);
    for (; reached < offset; reached += ZEROS.length) yield ZEROS.subarray(0, offset - reached);
    yield* stream.take(length);
    reached = offset + length;
  }
}
