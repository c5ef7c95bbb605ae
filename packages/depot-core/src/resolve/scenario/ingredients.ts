// Finds the deploy, launcher and option files that a scenario names.
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { parseConfig, syntaxOf } from '../../config/syntax.js';
import { DepotError, type Detail, waysOut } from '../../errors/error.js';
import { readTextFile } from '../../host/text-file.js';
import type { Task } from '../../task/task.js';
import { nearest } from '../../text/nearest.js';
import type { ConfigFile, Reference } from './scenario.js';

export interface Pantry {
  /** Each may have the sub folders `deploy`, `launcher` and `option`. The first match wins. */
  readonly folders: readonly string[];
  /** With a board, `NAME-BOARD` is preferred to `NAME`. */
  readonly board?: string | undefined;
}

type Kind = 'deploy' | 'launcher' | 'option';

export async function readConfigFile(file: string, task: Task): Promise<ConfigFile> {
  const text = await readTextFile(file);
  return { file, text, syntax: syntaxOf(text), root: parseConfig(text, file, task) };
}

export async function readIngredient(pantry: Pantry, kind: Kind, name: Reference, task: Task): Promise<ConfigFile> {
  const { text, place } = name;
  if (!/^[^./\\][^/\\]*$/.test(text)) {
    throw new DepotError('bad-scenario', `"${text}" cannot be the name of a file in the folder "${kind}"`, {
      place,
      hint: 'use a plain file name',
    });
  }
  const folders = pantry.folders.map((folder) => join(folder, kind));
  const names = pantry.board ? [`${text}-${pantry.board}`, text] : [text];
  const path = names.flatMap((file) => folders.map((folder) => join(folder, file))).find((file) => existsSync(file));
  if (!path) throw absent(kind, name, folders);

  const found = await readConfigFile(path, task);
  if (found.root.type !== kind && !(kind === 'deploy' && found.root.type === 'config')) {
    throw new DepotError('bad-scenario', `the top-level node is "${found.root.type}", but should be "${kind}"`, {
      place: found.root.place,
      hint: `check that this is the ${kind} file you meant`,
    });
  }
  return found;
}

function absent(kind: Kind, { text, place }: Reference, folders: readonly string[]): DepotError {
  const present = folders.filter((folder) => existsSync(`${folder}/`)).flatMap((folder) => readdirSync(folder));
  const boards = present.filter((file) => file.startsWith(`${text}-`)).map((file) => file.slice(text.length + 1));
  return new DepotError('missing-ingredient', `there is no ${kind} file "${text}"`, {
    place,
    details: [
      ...folders.map((folder): Detail => ['looked in', folder]),
      ...nearest(text, present).map((file): Detail => ['nearest', file]),
    ],
    ...(boards.length > 0
      ? { hint: `it exists for the boards ${boards.join(', ')}: choose one with --board` }
      : waysOut('write it', `name the folder that holds "${kind}" with --ingredients`)),
  });
}
