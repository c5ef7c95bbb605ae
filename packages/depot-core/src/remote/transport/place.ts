// Telling whether two spellings of a location mean the same mirror.
import { existsSync, realpathSync } from 'node:fs';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

/** A folder's real path, or a URL in its usual form, without a password and without a slash at its end. */
export function placeOf(location: string): string {
  const url = location.includes('://') && URL.canParse(location) ? new URL(location) : undefined;
  if (url && url.protocol !== 'file:') return `${url.protocol}//${url.host}${url.pathname}`.replace(/\/+$/, '');
  const folder = url ? fileURLToPath(url) : resolve(location);
  return existsSync(folder) ? realpathSync(folder) : folder;
}
