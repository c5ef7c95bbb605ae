// The values of --sculpt KEY=VALUE.
import { faultOfElement } from '../../archive/path.js';
import { usageError } from '../../errors/error.js';

export interface SculptSettings {
  /** `omit` leaves the packages out of depot.tar, as `DEPOT=omit` does for the run tool. */
  readonly depot?: string;
  /** `core` logs to the serial port, as `LOG=core` does. */
  readonly log?: string;
  /** The image's version. */
  readonly date?: string;
  /** Who offers the image as an update. */
  readonly provider?: string;
}

export function isDate(text: string): boolean {
  const time = /^\d{4}-\d\d-\d\d$/.test(text) ? Date.parse(text) : Number.NaN;
  return time >= 0 && new Date(time).toISOString().startsWith(text);
}

const KEYS = new Map<string, { form: string; accepts(value: string): boolean }>([
  ['depot', { form: 'tar|omit', accepts: (value) => value === 'tar' || value === 'omit' }],
  ['log', { form: 'core', accepts: (value) => value === 'core' }],
  ['date', { form: 'YYYY-MM-DD', accepts: isDate }],
  ['provider', { form: 'USER', accepts: (value) => faultOfElement(value) === undefined }],
]);

export function parseSculptSettings(words: readonly string[] = []): SculptSettings {
  const entries = words.map((word) => {
    const [, name = '', value = ''] = /^([^=]*)=(.*)$/s.exec(word) ?? [];
    const key = name.toLowerCase();
    if (KEYS.get(key)?.accepts(value)) return [key, value];
    const forms = [...KEYS].map(([known, { form }]) => `${known}=${form}`);
    throw usageError(`--sculpt does not take "${word}"`, `it takes ${forms.join(', ')}`);
  });
  return Object.fromEntries(entries);
}
