// Has QEMU save its screen, through the QEMU Machine Protocol.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Duplex } from 'node:stream';
import { DepotError } from '../../errors/error.js';

const FILE = 'screen';
const PATIENCE_MS = 30_000;

/** QEMU's answer to the command with this id. Nothing if it ends first, or takes too long. */
function answerTo(id: string, monitor: Duplex): Promise<{ error?: { desc: string } } | undefined> {
  return new Promise((done) => {
    const giveUp = (): void => done(undefined);
    monitor.on('close', giveUp);
    createInterface({ input: monitor, signal: AbortSignal.timeout(PATIENCE_MS) })
      .on('line', (line) => line.includes(`"id": "${id}"`) && done(JSON.parse(line)))
      .on('close', giveUp)
      // Ending QEMU resets the connection.
      .on('error', giveUp);
  });
}

/** `monitor` has not been used yet, and `folder` is where QEMU runs. */
export async function takeScreenshot(monitor: Duplex, folder: string, format: 'png' | 'ppm'): Promise<Buffer> {
  // PPM is the default, and QEMU before 7.1 knows no "format".
  const dump = { filename: FILE, ...(format === 'png' && { format }) };
  const commands = [{ execute: 'qmp_capabilities' }, { execute: 'screendump', arguments: dump, id: FILE }];
  monitor.write(commands.map((command) => `${JSON.stringify(command)}\n`).join(''));
  const answer = await answerTo(FILE, monitor);
  if (answer && !answer.error) return readFileSync(join(folder, FILE));
  const reason = answer?.error?.desc ?? 'it has ended, or does not answer';
  throw new DepotError('no-screenshot', `QEMU took no screenshot: ${reason}`, {
    hint: 'PNG needs QEMU 7.1 or later; a file whose name ends in .ppm does not',
  });
}
