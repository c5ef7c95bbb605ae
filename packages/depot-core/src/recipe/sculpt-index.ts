// Makes <user>/index/<Sculpt version> from a menu whose entries lack their users and versions.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { pathOf } from '../archive/lookup.js';
import { ARCHIVE_TYPES, type ArchiveName, type ArchivePath, parseArchiveName, partsOf } from '../archive/path.js';
import type { ArchiveReader } from '../archive/reader.js';
import { type ConfigNode, node } from '../config/node.js';
import { formatConfig, parseConfig, syntaxOf } from '../config/syntax.js';
import { DepotError, waysOut } from '../errors/error.js';
import { readTextFile } from '../host/text-file.js';
import type { Task } from '../task/task.js';
import type { Versions } from './archive-folder.js';
import type { Checkout } from './checkout.js';

/** Where Sculpt's own run script has its menu, within a repository. */
const MENU = 'run/sculpt/index';

export interface IndexPlan {
  readonly path: ArchivePath;
  /** The recipes that give its versions, each as `<type>/<name>`. */
  readonly recipes: readonly string[];
  /** Nothing if one of the recipes has not been made. */
  text(versions: Versions): string | undefined;
}

function findMenu({ repositories }: Checkout, path: ArchivePath): string {
  const file = repositories.map((repository) => join(repository, MENU)).findLast(existsSync);
  if (file) return file;
  throw new DepotError('no-index-source', `no repository has a file ${MENU}, from which ${path} could be made`, {
    hint: 'name the file with --index FILE',
  });
}

/** Calls `spell` for each archive that the menu offers, and returns the menu with its answers. */
function respelled(
  menu: ConfigNode,
  user: string,
  spell: (name: ArchiveName, entry: ConfigNode) => string,
): ConfigNode {
  if (menu.type === 'index') return { ...menu, children: menu.children.map((child) => respelled(child, user, spell)) };
  if (!['pkg', 'src', 'api'].includes(menu.type)) return menu;
  const attribute = 'path' in menu.attributes ? 'path' : 'name';
  const text = menu.attributes[attribute];
  if (text === undefined) {
    const hint = 'give it a "path" attribute';
    throw new DepotError('bad-index', `this ${menu.type} names no archive`, { place: menu.place, hint });
  }
  const isFull = ARCHIVE_TYPES.some((type) => type === text.split('/')[1]);
  const name = parseArchiveName(isFull ? text : `${user}/${menu.type}/${text}`, menu.place);
  const spelled = spell(name.user === '_' ? { ...name, user } : name, menu);
  return node(menu.type, { ...menu.attributes, [attribute]: spelled }, menu.children);
}

/** An entry of the index's user gets the version of its recipe. Any other gets the newest that `known` has. */
export async function planIndex(
  checkout: Checkout,
  path: ArchivePath,
  known: ArchiveReader,
  options: Task & { readonly index?: string | undefined },
): Promise<IndexPlan> {
  const file = options.index ?? findMenu(checkout, path);
  const text = await readTextFile(file);
  const menu = parseConfig(text, file, options);
  if (menu.type !== 'index') {
    throw new DepotError('bad-index', `${file} is not a Sculpt index: its top node is "${menu.type}"`, {
      place: menu.place,
      hint: 'start it with the node "index"',
    });
  }
  const { user } = partsOf(path);
  const recipeOf = ({ user: owner, type, name, version }: ArchiveName): string | undefined =>
    [`${type}/${name}`].find((id) => owner === user && version === undefined && checkout.recipes.has(id));
  const withoutRecipe = (name: ArchiveName, { place }: ConfigNode): string => {
    const family = `${name.user}/${name.type}/${name.name}`;
    if (name.version !== undefined) return `${family}/${name.version}`;
    if ([...known.archives.keys()].some((other) => other.startsWith(`${family}/`))) return pathOf(known, name, {});
    throw new DepotError('missing-recipe', `${family} has no version: there is no recipe, and the store has none`, {
      place,
      ...waysOut('write the version, add or fetch the archive', 'name its repository with --repos'),
    });
  };

  const recipes: string[] = [];
  respelled(menu, user, (name, entry) => {
    const id = recipeOf(name);
    if (id !== undefined) recipes.push(id);
    return id ?? withoutRecipe(name, entry);
  });
  const fill = (versions: Versions): ConfigNode =>
    respelled(menu, user, (name, entry) => {
      const id = recipeOf(name);
      return id === undefined ? withoutRecipe(name, entry) : `${user}/${id}/${versions.get(id)}`;
    });
  return {
    path,
    recipes,
    text: (versions) =>
      recipes.every((id) => versions.has(id)) ? formatConfig(fill(versions), syntaxOf(text)) : undefined,
  };
}
