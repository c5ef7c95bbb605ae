import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** A file or folder that comes with this program, whether that runs from its source or from its build. */
export function shippedFile(name: string, folder = dirname(fileURLToPath(import.meta.url))): string | undefined {
  if (existsSync(join(folder, name))) return join(folder, name);
  return dirname(folder) === folder ? undefined : shippedFile(name, dirname(folder));
}
