// Hands sculpt.run the .sculpt file and the files that it names, as plain UTF-8 copies that the script may edit.
import { mkdirSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { ConfigNode } from '../../config/node.js';
import { DepotError, type Detail, type Place } from '../../errors/error.js';
import { statusOf } from '../../host/paths.js';
import { readTextFile } from '../../host/text-file.js';
import { readConfigFile } from '../../resolve/scenario/ingredients.js';
import { sculptLines } from '../../resolve/scenario/sculpt-file.js';
import type { Task } from '../../task/task.js';
import { nearest } from '../../text/nearest.js';
import { inRepositories } from './checkout.js';
import type { SculptBuild } from './run-tool.js';

/** A relative path that stays in its folder, and means nothing to Tcl. */
const isPlain = (path: string): boolean =>
  path.split('/').every((element) => /^[\w\p{L}][\w\p{L}\p{M}.+@-]*$/u.test(element));

/** The attribute by which a node names a pkg or an option. */
const referenceOf = ({ type, attributes }: ConfigNode): string | undefined =>
  type === 'option' ? attributes.name : attributes.pkg;

export class Ingredients {
  /** Where a pkg, an ingredient or a build target is first named, by the word as it is written. */
  readonly places = new Map<string, Place>();
  /** The last path that was asked for, if there was nothing for it. */
  #absent: string | undefined;
  /** The user's file for each copy. */
  readonly #sources = new Map<string, string>();
  readonly #file: string;
  readonly #folders: readonly string[];
  readonly #build: SculptBuild;
  readonly #task: Task;

  /** `folders` are searched first, then the folder of `file`, then each repository's `sculpt`. */
  constructor(file: string, folders: readonly string[], build: SculptBuild, task: Task) {
    this.#file = file;
    this.#folders = [...new Set([...folders, dirname(file), ...inRepositories(build.checkout, 'sculpt')])];
    this.#build = build;
    this.#task = task;
  }

  /** Copies what `path`, such as `sculpt/option/wifi`, stands for into the working folder, under that very path. */
  async provide(path: string): Promise<string | undefined> {
    const name = path.replace(/^sculpt\//, '');
    if (!isPlain(name))
      throw this.#badName([...this.places.keys()].find((word) => !isPlain(word) && name.includes(word)) ?? name);
    const source = this.#sources.get(path) ?? (await this.#copy(name, join(this.#build.work, path)));
    this.#absent = source === undefined ? name : undefined;
    if (source === undefined) return undefined;
    this.#sources.set(path, source);
    return path;
  }

  /** A message of the script, with the user's files in the place of their copies. */
  restore(message: string): string {
    // The first deploy file is the system's own, and the script names the copy that it has made of it in turn.
    const deploy = [...this.#sources.keys()].find((path) => path.startsWith('sculpt/deploy/'));
    return message
      .replace(/\bvar\/run\/sculpt\/\w+\/deploy\b/g, (path) => deploy ?? path)
      .replace(/(?<!\/)\bsculpt\/[^\s:'"]+/g, (path) => this.#sources.get(path) ?? path);
  }

  /** Why the script has stopped, if that is for lack of an ingredient. */
  absence(): DepotError | undefined {
    if (this.#absent === undefined) return undefined;
    const [kind, name] = [dirname(this.#absent), basename(this.#absent)];
    const folders = this.#folders.map((folder) => join(folder, kind));
    const present = folders.flatMap((folder) => (statusOf(folder)?.isDirectory() ? readdirSync(folder) : []));
    return new DepotError(
      'missing-ingredient',
      `there is no ${kind} ${kind === 'depot' ? 'folder' : 'file'} "${name}"`,
      {
        place: this.places.get(name) ?? { file: this.#file },
        details: [
          ...folders.map((folder): Detail => ['looked in', folder]),
          ...nearest(name, present).map((other): Detail => ['nearest', other]),
        ],
        hint: `write it, or name the folder that holds "${kind}" with --ingredients`,
      },
    );
  }

  #note(word: string | undefined, place: Place | undefined): void {
    if (word !== undefined && place && !this.places.has(word)) this.places.set(word, place);
  }

  #badName(word: string): DepotError {
    return new DepotError('bad-scenario', `"${word}" cannot be the name of an ingredient`, {
      place: this.places.get(word),
      hint: 'use letters, digits and "_.+@-", and start with a letter or a digit',
    });
  }

  async #sculptText(): Promise<string> {
    const lines = sculptLines(await readTextFile(this.#file), this.#file);
    const words = new Set(this.#build.checkout.script.replace(/^\s*#.*/gm, '').match(/[\w-]+/g));
    for (const { key, values, place } of lines) {
      for (const value of values) this.#note(value, place);
      const odd = values.find((value) => !isPlain(value));
      if (odd !== undefined) throw this.#badName(odd);
      if (words.has(key)) continue;
      const [meant] = nearest(key, words);
      const message = `this release of Sculpt ignores the key "${key}"`;
      this.#task.onWarning?.({ code: 'ignored-syntax', message, place, hint: meant && `did you mean "${meant}"?` });
    }
    return lines.map(({ key, values }) => `${key}: ${values.join(' ')}\n`).join('');
  }

  /** Returns what it has copied, if there is anything. */
  async #copy(name: string, copy: string): Promise<string | undefined> {
    mkdirSync(dirname(copy), { recursive: true });
    if (/^[^/]+\.sculpt$/.test(name)) {
      writeFileSync(copy, await this.#sculptText());
      return this.#file;
    }
    const candidates = this.#folders.map((folder) => join(folder, name));
    if (name.startsWith('depot/')) return copyProvider(candidates, copy);
    const file = candidates.find((path) => statusOf(path)?.isFile());
    if (file === undefined) return undefined;
    // Parsed here as well, since the script often names no line.
    const { text, root } = await readConfigFile(file, { signal: this.#task.signal });
    for (const node of [root, ...root.children]) this.#note(referenceOf(node), node.place);
    writeFileSync(copy, text, { mode: statSync(file).mode & 0o100 ? 0o755 : 0o644 });
    return file;
  }
}

/** Only a provider's two files are taken: its folder may be part of a classic depot, with all the archives in it. */
async function copyProvider(candidates: readonly string[], copy: string): Promise<string | undefined> {
  const namesIn = (folder: string): string[] =>
    ['download', 'pubkey'].filter((name) => statusOf(join(folder, name))?.isFile());
  const folder = candidates.find((candidate) => namesIn(candidate).length > 0);
  if (folder === undefined) return undefined;
  mkdirSync(copy);
  for (const name of namesIn(folder)) writeFileSync(join(copy, name), await readTextFile(join(folder, name)));
  return folder;
}
