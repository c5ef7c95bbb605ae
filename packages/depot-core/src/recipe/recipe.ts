// One recipe: its hash file, and the lists that name what it depends on.
import { accessSync, constants, existsSync, realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { type ArchivePath, faultOfElement, parseArchiveName, parseArchivePath, typeOf } from '../archive/path.js';
import { DepotError, type Detail, type Place, waysOut } from '../errors/error.js';
import { writeFileDurably } from '../host/files.js';
import { textLines } from '../text/decode.js';
import { nearest } from '../text/nearest.js';
import { type Checkout, type RecipeType, requireMakeable } from './checkout.js';
import { readListFile } from './folders.js';

/** Another recipe, whose version is filled in, or an archive that the list names in full. */
export type ListEntry = ({ readonly recipe: string } | { readonly archive: ArchivePath }) & { readonly place: Place };

export interface Recipe {
  /** `<type>/<name>` */
  readonly id: string;
  readonly type: RecipeType;
  readonly name: string;
  readonly folder: string;
  /** What its hash file says. A new recipe has none yet. */
  readonly stated?: { readonly version: string; readonly hash: string } | undefined;
  /** The entries of each list file, by the file's name. */
  readonly lists: ReadonlyMap<string, readonly ListEntry[]>;
}

export interface OutdatedRecipe {
  /** `<type>/<name>` */
  readonly recipe: string;
  /** Its hash file. */
  readonly file: string;
  /** The version that the file states, if it states one. */
  readonly from: string | null;
  readonly to: string;
  readonly hash: string;
}

interface Word {
  readonly text: string;
  readonly place: Place;
}

function wordsOf(file: string): Word[] {
  return textLines(readListFile(file) ?? '').flatMap(({ text, line }) =>
    text.split(/\s+/).map((word) => ({ text: word, place: { file, line } })),
  );
}

function readHashFile(file: string): Recipe['stated'] {
  const [version, hash = version, extra] = wordsOf(file);
  if (!version || !hash) return undefined;
  const fault = extra ? 'it has more than two words' : faultOfElement(version.text);
  if (!fault) return { version: version.text, hash: hash.text };
  throw new DepotError('bad-recipe', `this is not a hash file: ${fault}`, {
    place: (extra ?? version).place,
    hint: 'leave one line, "<version> <hash>"; "depot create --update-versions" then corrects the hash',
  });
}

function apiEntry({ text, place }: Word): ListEntry {
  if (!text.includes('/')) return { recipe: `api/${text}`, place };
  if (text.split('/').length === 4 && typeOf(text as ArchivePath) === 'api') {
    return { archive: parseArchivePath(text, place), place };
  }
  throw new DepotError('bad-dependency', `"${text}" is not the name of an api recipe`, {
    place,
    hint: 'write the name alone, such as "base"; its version is filled in',
  });
}

function pkgEntry({ text, place }: Word): ListEntry {
  const { user, type, name } = parseArchiveName(text, place);
  if (!['pkg', 'src', 'raw'].includes(type)) {
    throw new DepotError('bad-dependency', `a pkg lists only pkg, src and raw archives, not ${text}`, {
      place,
      hint: 'remove or correct the line',
    });
  }
  return user === '_' ? { recipe: `${type}/${name}`, place } : { archive: parseArchivePath(text, place), place };
}

const LIST_FILES: Readonly<Record<RecipeType, Readonly<Record<string, (word: Word) => ListEntry>>>> = {
  api: {},
  raw: {},
  src: { used_apis: apiEntry, api: apiEntry },
  pkg: { archives: pkgEntry },
};

function folderOf({ recipes }: Checkout, id: string, place: Place | undefined): string {
  const folders = recipes.get(id) ?? [];
  const [folder] = folders;
  if (folder === undefined) {
    throw new DepotError('missing-recipe', `there is no recipe ${id}`, {
      place,
      details: nearest(id, recipes.keys()).map((other): Detail => ['nearest', other]),
      ...waysOut(`name the repository that has recipes/${id} with --repos`, 'link it into repos/'),
    });
  }
  if (folders.length === 1) return requireMakeable(folder);
  throw new DepotError('ambiguous-recipe', `the recipe ${id} is in ${folders.length} repositories`, {
    place,
    details: folders.map((other): Detail => ['found in', other]),
    hint: 'rename or remove all but one',
  });
}

/** `listedAt` is where another recipe asks for this one. */
export function readRecipe(checkout: Checkout, id: string, listedAt?: Place): Recipe {
  const folder = folderOf(checkout, id, listedAt);
  const [type, name] = id.split('/') as [RecipeType, string];
  const needed = type === 'pkg' ? 'README' : 'content.mk';
  if (!existsSync(join(folder, needed))) {
    throw new DepotError('bad-recipe', `the recipe ${id} has no ${needed}`, { hint: `write ${join(folder, needed)}` });
  }
  const lists = new Map<string, ListEntry[]>();
  for (const [file, parse] of Object.entries(LIST_FILES[type])) {
    lists.set(file, wordsOf(join(folder, file)).map(parse));
  }
  return { id, type, name, folder, stated: readHashFile(join(folder, 'hash')), lists };
}

/** The entries that name other recipes. */
export function recipesListedBy({ lists }: Recipe): { recipe: string; place: Place }[] {
  return [...lists.values()].flat().filter((entry) => 'recipe' in entry);
}

/** A hash file may be a link, which stays one. */
const targetOf = (file: string): string => (existsSync(file) ? realpathSync(file) : file);

export function requireWritableHashFiles(outdated: readonly OutdatedRecipe[]): void {
  for (const { file } of outdated) accessSync(dirname(targetOf(file)), constants.W_OK);
}

export function rewriteHashFiles(outdated: readonly OutdatedRecipe[]): void {
  for (const { file, to, hash } of outdated) writeFileDurably(targetOf(file), `${to} ${hash}\n`);
}
