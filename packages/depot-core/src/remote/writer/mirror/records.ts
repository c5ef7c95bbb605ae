import { unlessFaulty } from '../../../errors/recoverable.js';
import { check, countOf, hexOf, jsonOf, listOf, textOf } from '../../format/catalog/entry.js';
import { EFFORTS, type Effort } from '../../format/encoding/codec.js';
import { sha256 } from '../../format/encoding/seal.js';
import { FORMAT_1_RECORD, mayBeOfFormat1, unrecordedFormat1 } from '../../format/v1/files.js';
import type { Mirror, Storage } from '../../transport/mirror.js';
import { requireUser } from '../../trust/providers.js';

export const CONTENTS = 'bundles/contents';
export const RECORDS = 'bundles/closures/';
const RECORD_BYTES = 2 ** 28;

export interface Settings {
  readonly compact: boolean;
  readonly effort: Effort;
}

/** The mirror's own record. It lists the providers and the closures, since a web server cannot list its files. */
export interface Contents extends Settings {
  readonly providers: readonly string[];
  /** The names of the records in `RECORDS` that are not dropped. */
  readonly closures: readonly string[];
  /** How often a record has been changed while it was listed. While it stays the same, a copy need not read them again. */
  readonly revision?: number | undefined;
}

/** The files that a closure uses. */
export interface ClosureRecord {
  /** For a signed closure: the ids of its provider's own archives. It stays while the catalog has them all. */
  readonly archives?: readonly string[] | undefined;
  /** Its manifest and its index, and the files of its other archives. */
  readonly files: readonly string[];
  /** The closure is given up, or its publication is unfinished. Its files wait for the grace period to end. */
  readonly dropped?: true | undefined;
}

export const isFormat2Name = (name: string): boolean => /^bundles\/[0-9a-f]{2}\/[0-9a-f]{30}(\.manifest)?$/.test(name);
/** A block, a bundle or a manifest, of either format. */
export const isContentName = (name: string): boolean => mayBeOfFormat1(name) || isFormat2Name(name);
/** Whether a record stands for all closures from before format 2, and so has no manifest of its own. */
export const isSharedRecord = (name: string): boolean => name === FORMAT_1_RECORD;
export const isRecordName = (name: string): boolean => isSharedRecord(name) || /^[0-9a-f]{32}(-signed)?$/.test(name);

/** JSON, and its hash on a second line: a prune must not act on a list that is damaged. */
export function formatRecord(value: Contents | ClosureRecord): Buffer {
  const text = JSON.stringify({ format: 2, ...value });
  return Buffer.from(`${text}\n${sha256(text)}\n`);
}

/** Nothing if the file is absent or damaged. */
async function readChecked<T>(
  mirror: Mirror,
  name: string,
  parse: (fields: Record<string, unknown>) => T,
): Promise<T | undefined> {
  const file = await mirror.read(name, { maxBytes: RECORD_BYTES, fresh: true });
  const [text = '', hash] = Buffer.from(file ?? [])
    .toString()
    .split(/\r?\n/);
  return sha256(text) === hash ? unlessFaulty(() => parse(jsonOf(Buffer.from(text)))) : undefined;
}

export const readRecord = (mirror: Mirror, name: string): Promise<ClosureRecord | undefined> =>
  readChecked(mirror, RECORDS + name, ({ archives, files, dropped }) => {
    const names = listOf(files, textOf);
    // They become paths at the place that is copied to.
    check(names.every(isContentName));
    const ids = archives === undefined ? undefined : listOf(archives, hexOf);
    return { archives: ids, files: names, dropped: dropped === true || undefined };
  });

export const readContents = (mirror: Mirror): Promise<Contents | undefined> =>
  readChecked(mirror, CONTENTS, ({ compact, effort, providers, closures, revision }) => {
    const users = listOf(providers, textOf);
    for (const user of users) requireUser(user);
    return {
      compact: compact === true,
      effort: EFFORTS.find((known) => known === effort) ?? 'best',
      providers: users,
      closures: listOf(closures, textOf).filter(isRecordName),
      revision: revision === undefined ? undefined : countOf(revision),
    };
  });

export async function recordsAt(mirror: Storage): Promise<string[]> {
  return (await mirror.list(RECORDS)).map(({ name }) => name.slice(RECORDS.length)).filter(isRecordName);
}

/** The records of a mirror that has no `CONTENTS`. Files from before there were records get one, so that no prune deletes them. */
export async function firstRecords(mirror: Storage): Promise<string[]> {
  const records = await recordsAt(mirror);
  if (records.length > 0) return records;
  const listed = [...(await mirror.list('blocks/')), ...(await mirror.list('bundles/'))];
  const old = unrecordedFormat1(listed.map(({ name }) => name));
  if (old) await mirror.write(RECORDS + FORMAT_1_RECORD, formatRecord(old));
  return old ? [FORMAT_1_RECORD] : [];
}
