// Which version a package without one gets: the newest that can be had whole, for each arch of the project.
import { versionsOf } from '../archive/lookup.js';
import {
  ARCHES,
  type ArchiveName,
  type ArchivePath,
  counterpart,
  familyOf,
  formatArchiveName,
  hasVersion,
  parseArchiveName,
  partsOf,
} from '../archive/path.js';
import { compareVersions } from '../archive/version.js';
import type { Code } from '../errors/codes.js';
import { DepotError } from '../errors/error.js';
import { asFailure } from '../errors/recoverable.js';
import { followsPackages } from '../remote/client/base-system.js';
import type { Chooser } from '../remote/client/choose.js';
import type { Asked } from '../remote/client/names.js';
import { archesFor } from '../resolve/selection.js';
import { appendTo } from '../task/memo.js';
import { packageIn } from './locked-names.js';

export interface PassedOver {
  /** The package, without a version. */
  readonly name: string;
  readonly version: string;
  readonly reason: string;
}

/** @internal */
export interface Usable {
  readonly boards: readonly Asked[];
  readonly passedOver: readonly PassedOver[];
  /** The packages of which no version can be had, and why. */
  readonly failures: ReadonlyMap<string, DepotError>;
  /** Why `boards` cannot be had, if they cannot. */
  failure(): Promise<DepotError | undefined>;
}

interface Newest {
  readonly word: string;
  readonly passedOver: readonly PassedOver[];
  readonly failure?: DepotError | undefined;
}

/** These say that a version lacks a part. After any other failure, such as a mirror that is down, no older one is tried. */
const INCOMPLETE: readonly Code[] = ['missing-archive', 'unknown-provider', 'offline'];

/** Those of a src include the versions that are published only as binaries. */
function knownVersions({ known }: Chooser, name: ArchiveName): string[] {
  const binaries = name.type === 'src' ? ARCHES.map((arch) => ({ ...name, type: 'bin' as const, arch })) : [];
  const paths = [name, ...binaries].flatMap((each) => versionsOf(known.reader, each));
  return [...new Set(paths.map((path) => partsOf(path).version ?? ''))].sort((a, b) => compareVersions(b, a));
}

/** If no version can be had, the word stays as it is, so that the failure of the newest is the one reported. */
async function newestUsable(chooser: Chooser, word: string, boards: readonly Asked[]): Promise<Newest> {
  const name = parseArchiveName(word);
  const arches = boards.flatMap((board) => archesFor(chooser.known.reader, board));
  const options = { ...boards[0], board: undefined, kernel: undefined, base: undefined, arches };
  const passedOver: PassedOver[] = [];
  // If its provider cannot be asked, the locked version must not pass for the newest.
  const proposed = await chooser.proposeFor(word, options).catch(asFailure);
  if (proposed instanceof DepotError) return { word, passedOver, failure: proposed };
  for (const version of knownVersions(chooser, name)) {
    const exact = formatArchiveName({ ...name, version });
    const failure = await chooser.select([exact], options).catch(asFailure);
    if (!(failure instanceof DepotError)) return { word: exact, passedOver };
    if (!INCOMPLETE.includes(failure.code)) return { word, passedOver: [], failure };
    passedOver.push({ name: word, version, reason: failure.message });
  }
  return { word, passedOver: [] };
}

async function failureOf(chooser: Chooser, boards: readonly Asked[]): Promise<DepotError | undefined> {
  for (const board of boards) {
    const selection = await chooser.select(board.words, board).catch(asFailure);
    if (selection instanceof DepotError) return selection;
  }
  return undefined;
}

/** @internal The versions of a base system or an init that are newer than the chosen `binaries`, and are not built for their arch. */
export function unbuiltAfter(chooser: Chooser, binaries: ArchivePath): PassedOver[] {
  const [own, name] = [partsOf(binaries), familyOf(counterpart(binaries, 'src'))];
  return knownVersions(chooser, parseArchiveName(name))
    .filter((version) => compareVersions(version, own.version ?? '') > 0)
    .filter((version) => !chooser.known.candidates.has(formatArchiveName({ ...own, version }) as ArchivePath))
    .map((version) => ({ name, version, reason: `it has no binaries for ${own.arch}` }));
}

/** @internal Gives each package one version for all boards. Where the newest of each will do, the words stay as they are. */
export async function withUsableVersions(chooser: Chooser, boards: readonly Asked[]): Promise<Usable> {
  const open = new Map<string, Asked[]>();
  for (const board of boards) {
    for (const word of board.words) {
      const { type, version } = parseArchiveName(word);
      const isFitted = board.board !== undefined && followsPackages(word);
      if (hasVersion(type) && version === undefined && !isFitted) appendTo(open, word, board);
    }
  }
  const asAsked = { boards, passedOver: [], failures: new Map() };
  if (open.size === 0) return { ...asAsked, failure: () => failureOf(chooser, boards) };
  if (!(await failureOf(chooser, boards))) return { ...asAsked, failure: async () => undefined };

  const chosen = new Map<string, Newest>();
  for (const [word, own] of open) chosen.set(word, await newestUsable(chooser, word, own));
  const exact = boards.map((board) => ({ ...board, words: board.words.map((word) => chosen.get(word)?.word ?? word) }));
  return {
    boards: exact,
    passedOver: [...chosen.values()].flatMap(({ passedOver }) => passedOver),
    failures: new Map([...chosen].flatMap(([word, { failure }]) => (failure ? [[packageIn(word), failure]] : []))),
    failure: () => failureOf(chooser, exact),
  };
}
