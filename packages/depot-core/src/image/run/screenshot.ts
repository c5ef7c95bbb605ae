// Has QEMU save its screen, through the QEMU Machine Protocol.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Duplex } from 'node:stream';
import { DepotError } from '../../errors/error.js';

const FILE = 'screen';
const PATIENCE_MS = 30_000;

/** `monitor` has not been used yet, and `folder` is where QEMU runs. */
export async function takeScreenshot(monitor: Duplex, folder: string, format: 'png' | 'ppm'): Promise<Buffer> {
  // PPM is the default, and QEMU before 7.1 knows no "format".
  const dump = { filename: FILE, ...(format === 'png' && { format }) };
  const commands = [{ execute: 'qmp_capabilities' }, { execute: 'screendump', arguments: dump, id: FILE }];
  monitor.write(commands.map((command) => `${JSON.stringify(command)}\n`).join(''));
  let reason = 'it has ended, or does not answer';
  for await (const line of createInterface({ input: monitor, signal: AbortSignal.timeout(PATIENCE_MS) })) {
    const { id, error } = JSON.parse(line);
    if (id !== FILE) continue;
    if (!error) return readFileSync(join(folder, FILE));
    reason = error.desc;
    break;
  }
  throw new DepotError('no-screenshot', `QEMU took no screenshot: ${reason}`, {
    hint: 'PNG needs QEMU 7.1 or later; a file whose name ends in .ppm does not',
  });
}
