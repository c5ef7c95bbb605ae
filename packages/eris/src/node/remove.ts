import { lstatSync, rmSync, unlinkSync } from 'node:fs';

/**
 * Removes a file, a link or a whole folder, if there is one. `rmSync` alone follows a link in some releases of Node,
 * such as 24.11: it leaves one that leads nowhere, and refuses one that leads to a folder.
 */
export function removePath(path: string): void {
  if (!lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink()) rmSync(path, { recursive: true, force: true });
  else unlinkSync(path);
}
