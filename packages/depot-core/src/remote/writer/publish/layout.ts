// Which archives share a bundle. Every archive has one of its own, so that a small fetch stays small. Small archives
// that tend to be fetched together share one as well, since much of them is alike.
import { type ArchivePath, partsOf } from '../../../archive/path.js';
import { appendTo } from '../../../task/memo.js';
import { type Effort, LEVELS, type Level } from '../../format/encoding/codec.js';

/** A larger archive compresses hardly better in a group than alone. */
export const SHARED_BYTES = 4 * 2 ** 20;
const GROUP_BYTES = 12 * 2 ** 20;
/**
 * What is shared is compressed twice. So a publication shares only as much as brings its work to the first amount,
 * but at least the second, starting with its smallest archives.
 */
const [WORK_BYTES, LEAST_SHARED_BYTES] = [128 * 2 ** 20, 24 * 2 ** 20];
/** The most bytes that it takes to state one member's length in a group. */
const LENGTH_BYTES = 4;

/** What --binary, --source, --debug and --arch take or leave as a whole. */
const KINDS: Readonly<Record<string, string>> = { api: 'src', raw: 'pkg', index: 'pkg' };

interface Member {
  readonly path: ArchivePath;
  readonly bytes: number;
}

const bytesOf = (members: readonly Member[]): number =>
  members.reduce((sum, { bytes }) => sum + bytes + LENGTH_BYTES, 0);

const kindOfType = (type: string): string => KINDS[type] ?? type;
const isSource = ({ path }: Member): boolean => kindOfType(partsOf(path).type) === 'src';

function kindOf({ path }: Member): string {
  const { user, type, arch } = partsOf(path);
  return `${user} ${kindOfType(type)} ${arch}`;
}

/** Those of `members` that fit into `room`, smallest first, in their own order. */
function fitting<T extends Member>(members: readonly T[], room: number): T[] {
  let left = room;
  const chosen = new Set<T>();
  for (const member of members.toSorted((a, b) => a.bytes - b.bytes)) {
    left -= bytesOf([member]);
    if (left >= 0 && member.bytes < SHARED_BYTES) chosen.add(member);
  }
  return members.filter((member) => chosen.has(member));
}

/** Whether a publication is so large that xz's deepest search would take too long. */
const isBulk = (added: readonly Member[]): boolean => bytesOf(added) > WORK_BYTES;

/** How a publication compresses: `shared` is for the own bundle of an archive that a group has too. */
export function levelsOf(effort: Effort, added: readonly Member[]): { usual: Level; shared: Level } {
  if (effort === 'best' && isBulk(added)) return { usual: 'shallow', shared: 'greedy' };
  return { usual: LEVELS[effort], shared: LEVELS[effort] };
}

/** Sources shrink by a third in a group, and binaries far less. So a large publication gives sources their own allowance. */
function worthSharing<T extends Member>(added: readonly T[]): T[] {
  const room = Math.max(WORK_BYTES - bytesOf(added), LEAST_SHARED_BYTES);
  if (!isBulk(added)) return fitting(added, room);
  const [sources, others] = [added.filter(isSource), added.filter((member) => !isSource(member))];
  return [...fitting(sources, bytesOf(added) / 2), ...fitting(others, room)];
}

/**
 * Groups the new archives. The `older` ones of the same publication join them, so that a new client gets those cheaply
 * too, but only as far as that does not double the work.
 */
export function groupsOf<T extends Member>(
  added: readonly T[],
  older: readonly T[] = [],
): { members: T[]; older: T[] }[] {
  const groups = new Map<string, { members: T[]; bytes: number }[]>();
  for (const member of worthSharing(added)) {
    const last = groups.get(kindOf(member))?.at(-1);
    const bytes = bytesOf([member]);
    if (!last || last.bytes + bytes > GROUP_BYTES) appendTo(groups, kindOf(member), { members: [member], bytes });
    else {
      last.members.push(member);
      last.bytes += bytes;
    }
  }
  const joined = [...groups].flatMap(([kind, ofKind]) =>
    ofKind.map(({ members, bytes }, at) => {
      const alike =
        at === ofKind.length - 1 && members.length > 1 ? older.filter((other) => kindOf(other) === kind) : [];
      return { members, older: fitting(alike, Math.min(bytes, GROUP_BYTES - bytes)).slice(0, members.length) };
    }),
  );
  return joined.filter(({ members }) => members.length > 1);
}
