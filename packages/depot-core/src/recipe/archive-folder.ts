// What an archive holds besides the output of content.mk: a pkg's files, and the lists with their versions.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { removePath } from '@eris-depot/eris/remove';
import { parseConfig } from '../config/syntax.js';
import { DepotError } from '../errors/error.js';
import { readTextFile } from '../host/text-file.js';
import type { Task } from '../task/task.js';
import { recipeHash } from './hash.js';
import type { ListEntry, Recipe } from './recipe.js';

/** The version of each recipe, by its id. */
export type Versions = ReadonlyMap<string, string>;

const isBackup = (name: string): boolean => /(~|\.rej|\.orig|\.swp)$/.test(name);

function removeBackups(folder: string): void {
  for (const entry of fs.readdirSync(folder, { withFileTypes: true })) {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) removeBackups(path);
    if (!isBackup(entry.name)) continue;
    if (!entry.isDirectory()) fs.unlinkSync(path);
    else if (fs.readdirSync(path).length === 0) fs.rmdirSync(path);
  }
}

/** Never through a link, which could lead into the checkout. */
function writeInside(recipe: Recipe, folder: string, name: string, text: string): void {
  let path = folder;
  for (const element of name.split('/').slice(0, -1)) {
    path = join(path, element);
    const status = fs.lstatSync(path, { throwIfNoEntry: false });
    if (!status) fs.mkdirSync(path);
    else if (!status.isDirectory()) {
      throw new DepotError('bad-recipe', `cannot add ${name} to ${recipe.id}: its "${element}" is a link or a file`, {
        hint: `make it a folder in ${recipe.folder}/content.mk`,
      });
    }
  }
  removePath(join(folder, name));
  fs.writeFileSync(join(folder, name), text);
}

function listText(entries: readonly ListEntry[], versions: Versions, spell: (id: string) => string): string {
  return entries
    .map((entry) =>
      'recipe' in entry ? `${spell(entry.recipe)}/${versions.get(entry.recipe)}\n` : `${entry.archive}\n`,
    )
    .join('');
}

const pkgList = (recipe: Recipe, versions: Versions, user: string): string =>
  listText(recipe.lists.get('archives') ?? [], versions, (id) => `${user}/${id}`);

export async function copyPkgFiles(recipe: Recipe, folder: string, task: Task): Promise<void> {
  for (const name of fs.readdirSync(recipe.folder)) {
    if (name.startsWith('.') || isBackup(name) || name === 'archives' || name === 'hash') continue;
    const source = join(recipe.folder, name);
    if (!fs.statSync(source, { throwIfNoEntry: false })?.isFile()) {
      throw new DepotError('bad-recipe', `${source} is not a file, and a pkg recipe holds only files`, {
        hint: 'remove it, or move it to a raw recipe',
      });
    }
    if (name === 'runtime') parseConfig(await readTextFile(source), source, task);
    fs.copyFileSync(source, join(folder, name));
  }
}

/** Adds what Genode adds to an archive of this type, and returns the recipe hash. */
export function completeAndHash(recipe: Recipe, folder: string, versions: Versions): string {
  // With the user "_", so that the hash is the same for every user.
  if (recipe.type === 'pkg') return recipeHash(folder, pkgList(recipe, versions, '_'));
  removeBackups(folder);
  const library = `lib/mk/${recipe.name}.mk`;
  if (recipe.type === 'api' && !fs.existsSync(join(folder, library))) writeInside(recipe, folder, library, '');
  for (const [name, entries] of recipe.lists) {
    const text = listText(entries, versions, (id) => id.slice('api/'.length));
    if (text !== '') writeInside(recipe, folder, name, text);
  }
  return recipeHash(folder);
}

/** Makes a completed folder the archive of this user. Only a pkg differs from user to user. */
export function assignUser(recipe: Recipe, folder: string, versions: Versions, user: string): void {
  if (recipe.type === 'pkg') writeInside(recipe, folder, 'archives', pkgList(recipe, versions, user));
}
