// Which archives share a bundle. Every archive has one of its own, so that a small fetch stays small. Small archives
// that tend to be fetched together share one as well, since much of them is alike.
import { type ArchivePath, partsOf } from '../../archive/path.js';
import { appendTo } from '../../task/memo.js';
import { PIECE_BYTES } from '../bundle/flat.js';

/** A larger archive gains too little from company. */
export const SHARED_BYTES = 4 * 2 ** 20;
/** What is shared is compressed twice, so one publication shares only this much, starting with its smallest archives. */
const BUDGET_BYTES = 24 * 2 ** 20;
/** The most that a member's length adds to it. */
const LENGTH_BYTES = 4;

/** What --binary, --source, --debug and --arch take or leave as a whole. */
const KINDS: Readonly<Record<string, string>> = { api: 'src', raw: 'pkg', index: 'pkg' };

interface Member {
  readonly path: ArchivePath;
  readonly bytes: number;
}

export function groupsOf<T extends Member>(candidates: readonly T[]): T[][] {
  let budget = BUDGET_BYTES;
  const chosen = new Set<T>();
  for (const member of candidates.toSorted((a, b) => a.bytes - b.bytes)) {
    budget -= member.bytes;
    if (budget >= 0 && member.bytes < SHARED_BYTES) chosen.add(member);
  }
  const groups = new Map<string, { members: T[]; bytes: number }[]>();
  for (const member of candidates.filter((candidate) => chosen.has(candidate))) {
    const { user, type, arch } = partsOf(member.path);
    const kind = `${user} ${KINDS[type] ?? type} ${arch}`;
    const last = groups.get(kind)?.at(-1);
    const bytes = member.bytes + LENGTH_BYTES;
    if (!last || last.bytes + bytes > PIECE_BYTES) appendTo(groups, kind, { members: [member], bytes });
    else {
      last.members.push(member);
      last.bytes += bytes;
    }
  }
  return [...groups.values()].flat().flatMap(({ members }) => (members.length > 1 ? [members] : []));
}
