// Where settings come from, and which source wins.
import { existsSync } from 'node:fs';
import { configFile, findProjectFolder } from './places.js';
import type { Project } from './project-file.js';
import { flagFrom, SETTINGS, type SettingKey, type Values, variableOf } from './settings.js';

export interface Layer {
  readonly source: 'variable' | 'project' | 'user';
  readonly file?: string | undefined;
  readonly values: Values;
}

function variables(keys: readonly SettingKey[]): Values {
  const entries = keys.flatMap((key) => {
    const variable = variableOf(key);
    const text = variable && process.env[variable];
    return text ? [[key, SETTINGS[key].kind === 'flag' ? flagFrom(text, `$${variable}`) : text]] : [];
  });
  return Object.fromEntries(entries);
}

export async function findProject(start: string): Promise<Project | undefined> {
  const folder = findProjectFolder(start);
  return folder === undefined ? undefined : (await import('./project-file.js')).readProject(folder);
}

/** The variables and the project, which both override the user's file. A project can set only board, kernel and arch. */
export function layersAboveUser(keys: readonly SettingKey[], project?: Project): Layer[] {
  const layers: Layer[] = [{ source: 'variable', values: variables(keys) }];
  if (project) {
    // With a layer for each board, `machineOf` finds the kernel of whichever is asked for.
    const { file, board, kernel, arch, otherBoards } = project;
    for (const values of [{ board, kernel, arch }, ...otherBoards]) layers.push({ source: 'project', file, values });
  }
  return layers;
}

/** None if the user has no file. */
export async function layersOfUser(): Promise<Layer[]> {
  const file = configFile();
  if (!existsSync(file)) return [];
  return [{ source: 'user', file, values: await (await import('./user-file.js')).readUserFile() }];
}

/** The sources of `keys`, the strongest first. */
export async function layersOf(keys: readonly SettingKey[], project?: Project): Promise<Layer[]> {
  return [...layersAboveUser(keys, project), ...(await layersOfUser())];
}

export const layerWith = (layers: readonly Layer[], key: SettingKey): Layer | undefined =>
  layers.find(({ values }) => values[key] !== undefined);

/**
 * Takes board, kernel and arch from the strongest source that has each. Once a board is chosen, a source for another
 * board is ignored. If only an arch is chosen, weaker sources are ignored too, unless the command needs a board to boot.
 */
export function machineOf(sources: readonly Values[], needsBoard: boolean): Values {
  let { board, kernel, arch }: Values = {};
  for (const weaker of sources) {
    if (board !== undefined ? weaker.board !== board : arch !== undefined && kernel === undefined && !needsBoard)
      continue;
    board ??= weaker.board;
    kernel ??= weaker.kernel;
    arch ??= weaker.arch;
  }
  return { board, kernel, arch };
}
