// Which bundles a publication gets. Every archive has one of its own, so that a small fetch stays small, and small
// archives that tend to be fetched together share one as well, since much of them is alike.
import { familyOf, partsOf } from '../../archive/path.js';
import type { Archive } from '../../archive/reader.js';
import { compareVersions } from '../../archive/version.js';
import type { StoredArchive } from '../../store/names.js';
import { appendTo } from '../../task/memo.js';
import { BUNDLE_BYTES, baseIdOf, type Member } from '../bundle/bundle.js';

/** A larger archive gains too little from company to be compressed twice. */
const SHARED_BYTES = 4 * 2 ** 20;
const GROUP_BYTES = 8 * 2 ** 20;
/** How many versions behind a client may be and still get a patch. */
export const PATCHED_VERSIONS = 2;

/** What --binary, --source, --debug and --arch take or leave as a whole. */
const KINDS: Readonly<Record<string, string>> = { api: 'src', raw: 'pkg', index: 'pkg' };

function groupsOf(members: readonly Member[]): Member[][] {
  const groups = new Map<string, { members: Member[]; bytes: number }[]>();
  for (const member of members.filter(({ archive }) => archive.size < SHARED_BYTES)) {
    const { user, type, arch } = partsOf(member.archive.path);
    const kind = `${user} ${KINDS[type] ?? type} ${arch}`;
    const last = groups.get(kind)?.at(-1);
    if (!last || last.bytes + member.archive.size > GROUP_BYTES)
      appendTo(groups, kind, { members: [member], bytes: member.archive.size });
    else {
      last.members.push(member);
      last.bytes += member.archive.size;
    }
  }
  return [...groups.values()].flat().flatMap((group) => (group.members.length > 1 ? [group.members] : []));
}

/** For each archive, the earlier versions of it among `known`, newest first. */
export function earlierVersions(known: Iterable<Archive>): (archive: Archive) => Archive[] {
  const versionOf = ({ path }: Archive): string => partsOf(path).version ?? '';
  const families = new Map<string, Archive[]>();
  for (const other of known) appendTo(families, familyOf(other.path), other);
  return (archive) => {
    const earlier = (families.get(familyOf(archive.path)) ?? [])
      .filter((other) => other.urn !== archive.urn && compareVersions(versionOf(other), versionOf(archive)) <= 0)
      .sort((a, b) => compareVersions(versionOf(b), versionOf(a)));
    return [...new Map(earlier.map((other) => [other.urn, other])).values()];
  };
}

export interface Candidate {
  readonly archive: StoredArchive;
  /** Earlier versions that clients may hold, newest first. */
  readonly bases: readonly Archive[];
  /** Whether the target lacked it. An update takes these, and none of the others. */
  readonly isNew: boolean;
}

export function layOutBundles(candidates: readonly Candidate[]): Member[][] {
  const fitting = candidates.filter(({ archive }) => archive.size <= BUNDLE_BYTES);
  const patchesOf = ({ archive, bases }: Candidate): Member[] =>
    bases.map((base) => ({ archive, base: baseIdOf(base) }));
  const whole = fitting.map(({ archive }) => ({ archive }));
  const update = fitting.flatMap((candidate) => (candidate.isNew ? patchesOf(candidate).slice(0, 1) : []));
  const singles = [...whole, ...fitting.flatMap(patchesOf)].map((member) => [member]);
  return [...singles, ...groupsOf(whole), ...groupsOf(update)];
}
