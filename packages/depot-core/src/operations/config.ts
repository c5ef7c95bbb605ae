import { existsSync } from 'node:fs';
import { DepotError, usageError } from '../errors/error.js';
import { type Layer, layersAboveUser, layersOfUser, layerWith, machineOf } from '../project/layers.js';
import { configFile, PROJECT_FILE } from '../project/places.js';
import { checkMachine } from '../project/project-file.js';
import {
  flagFrom,
  placeFrom,
  placesFrom,
  placesIn,
  SETTING_KEYS,
  SETTINGS,
  type SettingKey,
  variableOf,
} from '../project/settings.js';
import { changeUserFile } from '../project/user-file.js';
import { parseMirrorUrl, publicLocation } from '../remote/transport/locations.js';
import { projectOf, type SettingsOptions } from '../request/defaults.js';
import { knownBoards } from '../resolve/boards.js';
import type { Task } from '../task/task.js';
import { nearest } from '../text/nearest.js';

export interface ConfigureOptions extends SettingsOptions, Task {
  /** Only this setting. */
  readonly key?: string | undefined;
  /** Writes this to the user's configuration file. */
  readonly value?: string | undefined;
  /** Removes the key from that file. */
  readonly unset?: boolean | undefined;
}

export interface Setting {
  readonly key: string;
  /** `null` if nothing sets it. */
  readonly value: string | boolean | null;
  readonly source: 'variable' | 'project' | 'user' | null;
  /** The file, or the name of the variable. */
  readonly from: string | null;
}

function settingKey(word: string): SettingKey {
  const key = SETTING_KEYS.find((known) => known === word);
  if (key) return key;
  const [meant] = nearest(word, SETTING_KEYS);
  throw new DepotError('unknown-setting', `there is no setting "${word}"`, {
    hint: meant ? `did you mean "${meant}"?` : `the settings are ${SETTING_KEYS.join(', ')}`,
  });
}

/** A value that may become right later, such as a board that is yet to be fetched, is only warned of. */
function checkedValue(key: SettingKey, text: string, task: Task): string | boolean {
  const doubt = (message: string): void => task.onWarning?.({ code: 'bad-setting', message });
  if (text === '') throw usageError('the value is empty', `remove the setting with "depot config ${key} --unset"`);
  if (SETTINGS[key].kind === 'flag') return flagFrom(text, key);
  if (key === 'url') parseMirrorUrl(text);
  if (key === 'board') {
    checkMachine(key, text);
    const boards = knownBoards({ archives: new Map() });
    const [meant] = nearest(text, boards);
    if (meant !== text) doubt(`"${text}" is not one of Genode's own boards${meant ? `; the nearest is ${meant}` : ''}`);
  }
  // The address is for publishing, so a password in it is not even kept.
  if (SETTINGS[key].kind === 'word') return publicLocation(text);
  if (SETTINGS[key].kind === 'places') {
    for (const item of placesIn(text)) if (item.includes('://')) parseMirrorUrl(item);
    return placesFrom(process.cwd(), placesIn(text));
  }
  const place = placeFrom(process.cwd(), text);
  if (key !== 'target' && !existsSync(place)) doubt(`${place} does not exist`);
  return place;
}

function settingOf(key: SettingKey, layers: readonly Layer[]): Setting {
  const machine = machineOf(
    layers.map(({ values }) => values),
    true,
  );
  const layer = key in machine && machine[key] === undefined ? undefined : layerWith(layers, key);
  const from = layer && (layer.file ?? variableOf(key));
  const value = layer?.values[key] ?? null;
  return {
    key,
    value:
      typeof value === 'string'
        ? (SETTINGS[key].kind === 'places' ? placesIn(value) : [value]).map(publicLocation).join(' ')
        : value,
    source: layer?.source ?? null,
    from: from ?? null,
  };
}

/**
 * Lists the settings that give flags their defaults, each with its source. With `value` or `unset` it changes one first.
 * @example
 * const [board] = await configure({ key: 'board', settingsFrom: '.' });
 */
export async function configure(options: ConfigureOptions = {}): Promise<Setting[]> {
  const { value, unset } = options;
  const key = options.key === undefined ? undefined : settingKey(options.key);
  const isChange = value !== undefined || unset === true;
  const keys = key === undefined ? SETTING_KEYS : [key];
  // A fault in a project or a variable has to show before anything is written.
  const stronger = layersAboveUser([...keys, 'board'], await projectOf(options));
  if (isChange) {
    if (key === undefined) throw usageError('name the setting to change');
    if (value !== undefined && unset) throw usageError('--unset takes no VALUE');
    if (!variableOf(key)) throw usageError(`${key} belongs to a project`, `write it into ${PROJECT_FILE}`);
    await changeUserFile({ [key]: value === undefined ? undefined : checkedValue(key, value, options) });
    options.onNote?.(`${unset ? 'removed' : 'set'} ${key} in ${configFile()}`);
  }
  const layers = [...stronger, ...(await layersOfUser())];
  const settings = keys.map((each) => settingOf(each, layers));
  for (const { source, from } of isChange ? settings : [])
    if (source !== null && source !== 'user') options.onNote?.(`here ${from} goes before it`);
  return settings;
}
