// The settings that give flags their defaults.
import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { DepotError } from '../errors/error.js';
import { homeFolder } from '../host/home.js';

/** `place` is a path or a URL, and `places` are several, parted by spaces. A setting without a variable can be set only in depot.toml. */
export const SETTINGS = {
  board: { kind: 'word', variable: 'DEPOT_BOARD' },
  kernel: { kind: 'word' },
  arch: { kind: 'word' },
  genode: { kind: 'place', variable: 'GENODE_DIR' },
  key: { kind: 'place', variable: 'DEPOT_KEY' },
  target: { kind: 'place', variable: 'DEPOT_TARGET' },
  url: { kind: 'word', variable: 'DEPOT_URL' },
  compact: { kind: 'flag', variable: 'DEPOT_COMPACT' },
  mirrors: { kind: 'places', variable: 'DEPOT_MIRRORS' },
  ports: { kind: 'word', variable: 'DEPOT_PORTS' },
} as const;

export type SettingKey = keyof typeof SETTINGS;
export type Values = { [Key in SettingKey]?: (Key extends 'compact' ? boolean : string) | undefined };

export const SETTING_KEYS = Object.keys(SETTINGS) as SettingKey[];
export const variableOf = (key: SettingKey): string | undefined => (SETTINGS[key] as { variable?: string }).variable;
export const USER_KEYS = SETTING_KEYS.filter(variableOf);

/** A path as an absolute one, with `~` for the home folder. A URL stays as it is. */
export function placeFrom(folder: string, text: string): string {
  if (/^[a-z][a-z0-9+.-]*:\/\//i.test(text)) return text;
  return /^~(\/|$)/.test(text) ? join(homeFolder(), text.slice(1)) : resolve(folder, text);
}

/** Spaces part them, and so does a comma before the next path or URL. A folder that exists is taken whole. */
export const placesIn = (text: string): string[] =>
  existsSync(text) ? [text] : text.split(/\s*,?\s+|,(?=[./~]|[a-z][a-z0-9+.-]*:\/\/)/i).filter(Boolean);

/** The value of a setting of the kind `places`. A path with a space becomes a URL, so that it stays one word. */
export function placesFrom(folder: string, items: readonly string[]): string {
  const places = items.map((item) => placeFrom(folder, item));
  return places
    .map((place) => (place.startsWith('/') && /[\s,]/.test(place) ? pathToFileURL(place).href : place))
    .join(' ');
}

export function flagFrom(text: string, what: string): boolean {
  if (/^(true|yes|1|false|no|0)$/i.test(text)) return /^[ty1]/i.test(text);
  throw new DepotError('bad-setting', `${what} cannot be "${text}"`, { hint: 'write true or false' });
}
