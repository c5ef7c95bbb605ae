// Writes a planned image, and keeps what is unchanged since the last build at the same place.
import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { removePath } from '@eris-depot/eris/remove';
import { buildInPlaceOf, requireRoom, withFolderBeside } from '../host/files.js';
import { stampOf } from '../host/stamps.js';
import { WrittenFiles } from '../host/written-files.js';
import type { ImageOptions, Plan } from './format.js';

/** By file, a digest of all that decides its bytes. That includes this program, which may have been upgraded. */
function digestsOf({ inputs = new Map() }: Plan): Map<string, string> {
  const program = stampOf(fileURLToPath(import.meta.url));
  const digest = (input: unknown): string =>
    createHash('sha256')
      .update(JSON.stringify([program, input]))
      .digest('hex');
  return new Map([...inputs].map(([name, input]) => [name, digest(input)]));
}

/** A failure leaves `destination` as it was: the files that are kept join the new ones, and then all move at once. */
export async function writePlanned(plan: Plan, destination: string, options: ImageOptions): Promise<void> {
  const record = options.store === undefined ? undefined : new WrittenFiles(options.store, destination);
  const digests = digestsOf(plan);
  const kept = [...digests].flatMap(([name, digest]) => (record?.holds(name, digest) ? name : []));
  if (kept.length > 0 && kept.length === digests.size) return;
  requireRoom(destination, plan.bytes);
  // Beside the image: a rename reaches it from there, and the system's temporary folder may be small.
  await withFolderBeside(destination, (work) =>
    buildInPlaceOf(destination, async (temporary) => {
      await plan.write(temporary, work, new Set(kept));
      options.signal?.throwIfAborted();
      if (!kept.every((name) => record?.carryOver(name, temporary))) {
        removePath(temporary);
        await plan.write(temporary, work);
      }
      for (const [name, digest] of digests) record?.note(name, digest, stampOf(join(temporary, name)));
    }),
  );
  await record?.save({ isAll: true });
}
