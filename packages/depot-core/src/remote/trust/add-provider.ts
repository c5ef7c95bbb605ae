// Deciding to trust a provider: reading its mirrors and its key, and comparing that key with the one known.
import * as fs from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { DepotError } from '../../errors/error.js';
import { readTextFile } from '../../host/text-file.js';
import type { Store } from '../../store/store.js';
import type { Task } from '../../task/task.js';
import { textLines } from '../../text/decode.js';
import { parseMirrorUrl } from '../transport/locations.js';
import { findProvider, type Provider, providerFile, requireUser, updateProvider } from './providers.js';
import { readKeyFile, readPubkey, renewedBy, requireUnrevoked } from './pubkey.js';

/** A mirror may be written as a path, if it is clear that it is one. */
const folderAsUrl = (location: string): string =>
  /^\.{0,2}\//.test(location) ? pathToFileURL(location).href : location;

interface ProviderSource {
  readonly user: string;
  readonly urls: readonly string[];
  readonly pubkeyFile: string;
}

/** A folder as Genode has them: it is named after the user, and holds `pubkey` and `download`. */
export async function readProviderFolder(folder: string): Promise<ProviderSource> {
  if (!fs.existsSync(folder)) {
    throw new DepotError('no-such-file', `there is no folder ${folder}`, {
      hint: "name a folder that holds pubkey and download, or give a user's name with --url and --pubkey",
    });
  }
  const file = join(folder, 'download');
  const lines = textLines(await readTextFile(file)).map(({ text, line }) => ({
    text: text.startsWith('/') ? folderAsUrl(text) : text,
    line,
  }));
  for (const { text, line } of lines) parseMirrorUrl(text, { file, line });
  if (lines.length === 0) throw new DepotError('bad-url', `${file} names no mirror`, { hint: 'write one URL a line' });
  return { user: basename(resolve(folder)), urls: lines.map(({ text }) => text), pubkeyFile: join(folder, 'pubkey') };
}

/** Adding a provider again changes its mirrors and renews its key. Another key needs `replace`. */
export async function trustProvider(
  store: Store,
  { user, urls: locations, pubkeyFile }: ProviderSource,
  options: Task & { readonly replace?: boolean | undefined },
): Promise<Provider> {
  requireUser(user);
  const urls = locations.map(folderAsUrl);
  for (const url of urls) parseMirrorUrl(url);
  const given = await readPubkey(readKeyFile(pubkeyFile), pubkeyFile);
  const { keys, fingerprints } = given;
  const added = { user, urls: [...new Set(urls)], fingerprints, pubkey: given.armored };
  const before = findProvider(store, user);
  const trusted = before && (await readPubkey(Buffer.from(before.pubkey), providerFile(store, user)));
  const renewed = trusted?.fingerprints.join() === fingerprints.join() ? await renewedBy(trusted, given) : given;
  const revocations = await Promise.allSettled(keys.map((key) => requireUnrevoked(key)));
  const refusals = revocations.flatMap((outcome) => (outcome.status === 'rejected' ? [outcome.reason] : []));
  const isRevoked = refusals.length === keys.length;
  await updateProvider(store, user, options, (known) => {
    // A revocation is recorded for a key that is trusted, so that it stops being so.
    if (known?.fingerprints.join() === fingerprints.join()) return { ...known, ...added, pubkey: renewed.armored };
    if (isRevoked) return undefined;
    if (!known || options.replace) return added;
    throw new DepotError('key-conflict', `${user} is a provider already, with another key`, {
      details: [
        ['trusted', known.fingerprints.join(', ')],
        ['given', fingerprints.join(', ')],
      ],
      hint: `if ${user} has really changed keys, add it with --replace`,
    });
  });
  if (isRevoked) throw refusals[0];
  return added;
}
