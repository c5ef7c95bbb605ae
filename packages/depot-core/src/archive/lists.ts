// The list files that say what an archive depends on: archives, used_apis and api.
import { DepotError, type Place } from '../errors/error.js';
import { textLines } from '../text/decode.js';
import { type ArchivePath, type ArchiveType, parseArchivePath, partsOf, typeOf } from './path.js';
import { type ArchiveReader, readText } from './reader.js';

/** One entry of a list file. */
export interface Listed {
  readonly path: ArchivePath;
  readonly place: Place;
}

interface ListRule {
  readonly files: readonly string[];
  readonly allowed: readonly ArchiveType[];
  readonly rule: string;
}

const RULES: Partial<Record<ArchiveType, ListRule>> = {
  pkg: { files: ['archives'], allowed: ['pkg', 'src', 'raw'], rule: 'a pkg lists only pkg, src and raw archives' },
  src: { files: ['used_apis', 'api'], allowed: ['api'], rule: 'a src depends only on api archives' },
  api: { files: ['used_apis'], allowed: [], rule: 'an api has no dependencies' },
};

function parseEntry(owner: ArchivePath, text: string, place: Place, { allowed, rule }: ListRule): Listed {
  const isShortForm = typeOf(owner) !== 'pkg' && text.replace(/\/$/, '').split('/').length <= 2;
  const path = parseArchivePath(isShortForm ? `${partsOf(owner).user}/api/${text}` : text, place);
  if (!allowed.includes(typeOf(path))) {
    throw new DepotError('bad-dependency', `${owner} cannot depend on ${path}: ${rule}`, {
      place,
      hint: 'remove or correct the line',
    });
  }
  return { path, place };
}

/** What an archive's list files name, in their order. `read` gives the text of one; an absent list is an empty one. */
export async function listedIn(
  owner: ArchivePath,
  read: (name: string) => string | undefined | Promise<string | undefined>,
): Promise<Listed[]> {
  const rule = RULES[typeOf(owner)];
  if (!rule) return [];
  const lists = rule.files.map(async (name) => {
    const lines = textLines((await read(name)) ?? '');
    // Genode's tools read the file with make, for which a blank parts entries as a line feed does.
    return lines.flatMap(({ text, line }) =>
      text.split(/[ \t]+/).map((entry) => parseEntry(owner, entry, { file: `${owner}/${name}`, line }, rule)),
    );
  });
  return (await Promise.all(lists)).flat();
}

export const listedBy = (reader: ArchiveReader, owner: ArchivePath): Promise<Listed[]> =>
  listedIn(owner, (name) => readText(reader, owner, name));
