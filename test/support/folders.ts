import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { afterAll } from 'vitest';

export const PROJECT = resolve(import.meta.dirname, '../..');

const made = [];
afterAll(() => {
  for (const folder of made.splice(0)) fs.rmSync(folder, { recursive: true, force: true });
});

/** An empty folder that is removed after the test file. */
export function scratch() {
  made.push(fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'depot-test-'))));
  return made.at(-1);
}

/** Writes `{ path: content }`. Content is text, bytes, `{ link }`, `{ executable }`, or null for an empty folder. */
export function writeTree(files, folder = scratch()) {
  for (const [name, content] of Object.entries(files)) {
    const path = join(folder, name);
    fs.mkdirSync(content === null ? path : dirname(path), { recursive: true });
    if (content === null) continue;
    if (typeof content === 'string' || content instanceof Uint8Array) fs.writeFileSync(path, content);
    else if ('executable' in content) fs.writeFileSync(path, content.executable, { mode: 0o755 });
    else fs.symlinkSync(content.link, path);
  }
  return folder;
}

/** All that an archive keeps of a folder, in a form that `toEqual` can compare. A `.hash` beside a folder is not kept. */
export function snapshot(folder, prefix = '', found = {}) {
  for (const entry of fs.readdirSync(join(folder, prefix), { withFileTypes: true })) {
    const name = join(prefix, entry.name);
    const path = join(folder, name);
    if (name.endsWith('.hash') && fs.existsSync(`${path.slice(0, -'.hash'.length)}/`)) continue;
    if (entry.isSymbolicLink()) found[name] = `link ${fs.readlinkSync(path)}`;
    else if (entry.isDirectory()) snapshot(folder, name, Object.assign(found, { [name]: 'folder' }));
    else {
      const kind = fs.statSync(path).mode & 0o100 ? 'executable' : 'file';
      found[name] = `${kind} ${createHash('sha256').update(fs.readFileSync(path)).digest('hex')}`;
    }
  }
  return found;
}
