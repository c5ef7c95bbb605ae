// The user's configuration file. A change rewrites only the lines of its keys, so comments stay.
import { existsSync, realpathSync } from 'node:fs';
import { makeFolderDurably } from '../host/files.js';
import { readTextFile, rewriteTextFile } from '../host/text-file.js';
import { configFile, configFolder, PROJECT_FILE } from './places.js';
import { placeFrom, placesFrom, placesIn, SETTINGS, type SettingKey, USER_KEYS, type Values } from './settings.js';
import { TomlTable } from './toml.js';
import { withValue } from './toml-edit.js';

const hintFor = (key: string): string | undefined =>
  ['kernel', 'arch', 'packages', 'scenario', 'providers'].includes(key) ? `it belongs in ${PROJECT_FILE}` : undefined;

function valuesIn(text: string): Values {
  const table = TomlTable.parse(text, configFile());
  table.allowOnly(USER_KEYS, hintFor);
  const read = (key: SettingKey): string | boolean | undefined => {
    if (SETTINGS[key].kind === 'flag') return table.flag(key);
    if (SETTINGS[key].kind === 'places') {
      const items = table.texts(key);
      return items && placesFrom(configFolder(), items);
    }
    const value = table.text(key);
    return value !== undefined && SETTINGS[key].kind === 'place' ? placeFrom(configFolder(), value) : value;
  };
  return Object.fromEntries(USER_KEYS.map((key) => [key, read(key)]));
}

export const readUserFile = async (): Promise<Values> => valuesIn(await readTextFile(configFile()));

/** Sets keys, and removes those whose value is `undefined`. The file stays as it was unless the result is valid. */
export async function changeUserFile(changes: Values): Promise<void> {
  const exists = existsSync(configFile());
  let text = exists ? await readTextFile(configFile()) : '';
  TomlTable.parse(text, configFile());
  for (const [key, value] of Object.entries(changes)) {
    const isList = SETTINGS[key as SettingKey].kind === 'places' && typeof value === 'string';
    text = withValue(text, key, isList ? placesIn(value) : value);
  }
  valuesIn(text);
  makeFolderDurably(configFolder());
  // People link this file into a repository of their own, and a rename would replace the link.
  rewriteTextFile(exists ? realpathSync(configFile()) : configFile(), text);
}
