import { archesOf } from '../archive/closure.js';
import type { ArchiveReader } from '../archive/reader.js';
import { DepotError, waysOut } from '../errors/error.js';
import { archesFor } from './selection.js';

/** The arch that is asked for or, with `mayImply`, the only one for which there are binaries. */
export function oneArch(
  reader: ArchiveReader,
  subject: string,
  { arch, board, mayImply }: { arch: string | undefined; board: string | undefined; mayImply: boolean },
): string {
  const asked = archesFor(reader, { arches: arch ? [arch] : [], board });
  const [only, ...others] = asked.length === 0 && mayImply ? archesOf(reader) : asked;
  if (only !== undefined && others.length === 0) return only;
  throw new DepotError('no-arch', `the ROMs of ${subject} depend on the arch`, {
    details: archesOf(reader).map((present) => ['binaries for', present]),
    ...waysOut('add --arch', 'add --board'),
  });
}
