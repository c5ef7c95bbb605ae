// Bringing a provider's page to another mirror. Only what the copy lacks is asked for.

import { ignoreRecoverable } from '../../../errors/recoverable.js';
import { memoized } from '../../../task/memo.js';
import { ARCHIVES_AT_ONCE, mapConcurrently } from '../../../task/task.js';
import { check } from '../../format/catalog/entry.js';
import type { Head } from '../../format/catalog/head.js';
import { PartTree } from '../../format/catalog/tree.js';
import { type Mirror, type Storage, writeIfOther } from '../../transport/mirror.js';
import {
  asScript,
  formatState,
  hashOf,
  jsonIn,
  pageName,
  ROWS,
  readFile,
  readPart,
  readState,
  removeOtherParts,
  shellName,
} from './parts.js';

async function copyFile(source: Mirror, copy: Storage, name: string): Promise<void> {
  const bytes = await readFile(source, name);
  if (bytes) await writeIfOther(copy, name, bytes);
}

/** An earlier release numbered the parts, and listed them in parts.js as pairs of a key and a number. */
async function copyNumberedParts(source: Mirror, copy: Storage, user: string): Promise<void> {
  const list = await readFile(source, pageName(user, 'parts.js'));
  if (!list) return;
  const numbers =
    Buffer.from(jsonIn(list))
      .toString()
      .match(/(?<=",)\d+(?=\])/g) ?? [];
  for (const name of [...numbers, 'parts', 'head']) await copyFile(source, copy, pageName(user, `${name}.js`));
}

/** No client needs the page, so a file that the source lacks is no failure. The next copy brings it. */
export async function copyPage(source: Mirror, copy: Storage, { provider: user, sequence }: Head): Promise<void> {
  const state = await readState(source, user);
  const bring = memoized(async (hash: string): Promise<Uint8Array> => {
    const held = await readPart(copy, user, hash);
    const json = held ?? (await readPart(source, user, hash));
    check(json);
    if (!held) await copy.write(pageName(user, `${hash}.js`), asScript(json));
    return json;
  });
  const parts = state && (await new PartTree(ROWS, bring, state.root).hashes().catch(ignoreRecoverable));
  await mapConcurrently(
    parts ?? [],
    ARCHIVES_AT_ONCE,
    async (hash) => void (await bring(hash).catch(ignoreRecoverable)),
  );
  // Otherwise an earlier release has written the page last, or its publisher was interrupted.
  const isCurrent = state?.sequence === sequence;
  if (!isCurrent) await copyNumberedParts(source, copy, user);
  const shell = await readFile(copy, shellName(user));
  if (!isCurrent || !shell || hashOf(shell) !== state.shell) await copyFile(source, copy, shellName(user));
  if (state) await writeIfOther(copy, pageName(user, 'state'), formatState(state));
  if (isCurrent && parts) await removeOtherParts(copy, user, parts);
}
