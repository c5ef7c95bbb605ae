// Recording a closure at a mirror, for a publisher and for a copy alike.

import { writeIfOther } from '../../transport/mirror.js';
import { type ClosureRecord, formatRecord, RECORDS, readRecord } from './records.js';
import type { WritableMirror } from './writable.js';

/**
 * Writes a closure's record around its manifest. Before it, so that no prune finds a closure without knowing what it
 * needs. A new record says `dropped` until the manifest is there: if the writer is killed in between, readers pass it
 * over and a prune deletes its files. Returns whether a record that was in force has changed.
 */
export async function recordClosure(
  mirror: WritableMirror,
  name: string,
  { archives, files }: ClosureRecord,
  writeManifest?: () => Promise<void>,
): Promise<boolean> {
  const before = await readRecord(mirror, name);
  const earlier = before && !before.dropped ? before.files : undefined;
  const record = { archives, files: [...new Set([...files, ...(earlier ?? [])])].sort() };
  const isPending = writeManifest !== undefined && !earlier;
  await writeIfOther(mirror, RECORDS + name, formatRecord({ ...record, dropped: isPending || undefined }));
  await writeManifest?.();
  if (isPending) await mirror.write(RECORDS + name, formatRecord(record));
  return earlier !== undefined && earlier.length < record.files.length;
}
