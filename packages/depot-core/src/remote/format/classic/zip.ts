// The .zip in which people download a system image.
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { ZipFile } from 'yazl';

/** A zip file with one member. The same content always gives the same bytes. */
export function zipOf(name: string, content: AsyncIterable<Uint8Array>, size: number): Promise<Uint8Array> {
  const zip = new ZipFile();
  const source = Readable.from(content, { objectMode: false });
  // The format's time has no zone, so it is given in the local one.
  zip.addReadStream(source, name, { size, mode: 0o100644, mtime: new Date(2000, 0, 1), forceDosTimestamp: true });
  zip.end();
  return new Promise((resolve, reject) => {
    source.on('error', reject);
    zip.on('error', reject);
    buffer(zip.outputStream).then(resolve, reject);
  });
}
