// Which files of a mirror are from format 1, and for how long they are needed. That format did not record what a
// closure uses, so the first writer of format 2 lists all that it finds in one record.
import { isBlockName } from '../catalog/block-names.js';

export const FORMAT_1_RECORD = 'format-1';

export const isFormat1Name = (name: string): boolean => /^bundles\/[0-9a-f]{64}(\.manifest|\.next)?$/.test(name);

/** A closure's manifest, whose name tells nothing of what it needs. */
export const isFormat1Manifest = (name: string): boolean => /^bundles\/[0-9a-f]{64}\.manifest$/.test(name);

export const mayBeOfFormat1 = (name: string): boolean => isBlockName(name) || isFormat1Name(name);

interface Format1Record {
  readonly files: readonly string[];
  readonly dropped?: true | undefined;
}

/**
 * A closure of format 1 might need any file that was there with it, so all of those stay until each closure is given up.
 * `record` is absent if it is missing or damaged. `going` are the files that the prune has been told to delete.
 */
export function format1Needs(
  record: Format1Record | undefined,
  present: readonly string[],
  going: ReadonlySet<string>,
  hasRecordFile: boolean,
): { closures: number; isNeeded: boolean; files: readonly string[]; rewritten?: Format1Record | undefined } {
  const recorded = new Set(record?.files);
  // A closure that has lost its manifest can still be read from blocks/.
  const manifests = [...new Set([...present, ...recorded])].filter(
    (name) => isFormat1Manifest(name) && !going.has(name),
  );
  // Blocks beside no manifest were written by something else, such as "depot eris encode".
  const isNeeded =
    manifests.length > 0 || (hasRecordFile && !record?.dropped && !record?.files.some(isFormat1Manifest));
  const isComplete = record && manifests.every((name) => recorded.has(name));
  const files = isComplete ? record.files : [...new Set([...present, ...manifests])].filter(mayBeOfFormat1);
  const remaining = files.filter((name) => !going.has(name));
  const isChanged = !isComplete || remaining.length < files.length;
  const rewritten = isChanged ? { files: remaining.toSorted(), dropped: !isNeeded || undefined } : undefined;
  return { closures: manifests.length, isNeeded, files, rewritten };
}

/** A closure of format 1 has no record of its own, so it goes by the name of its manifest. */
export const format1Closures = ({ files, dropped }: Format1Record): string[] =>
  dropped ? [] : files.filter(isFormat1Manifest).map((file) => file.slice('bundles/'.length));

/**
 * A record for what a publisher of format 1 has left among the listed files, if anything. `isRecorded` is absent at
 * a mirror that no writer of format 2 has touched.
 */
export function unrecordedFormat1(
  listed: readonly string[],
  isRecorded?: (name: string) => boolean,
): Format1Record | undefined {
  const files = listed.filter(mayBeOfFormat1).sort();
  return files.some((name) => !isRecorded || (isFormat1Manifest(name) && !isRecorded(name))) ? { files } : undefined;
}
