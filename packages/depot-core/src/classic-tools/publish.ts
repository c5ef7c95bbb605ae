// Publishes from a depot folder, signing through GnuPG for each user whose secret key it has.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { type ArchivePath, isIndexFile, keyedByPath, userOf } from '../archive/path.js';
import { archiveReader } from '../archive/reader.js';
import { codeOf, DepotError, type Detail, shortened } from '../errors/error.js';
import { ignoreRecoverable } from '../errors/recoverable.js';
import { readProviderFolder } from '../remote/trust/addresses.js';
import { openGpg } from '../remote/trust/gpg.js';
import { readKeyFile, readPubkey } from '../remote/trust/pubkey.js';
import { publish } from '../remote/writer/publish/publish.js';
import { select } from '../resolve/selection.js';
import { taskOf } from '../task/task.js';
import { goalOf, inPrintedOrder } from './folder-graph.js';
import { depotOf, providerFolderOf, publicOf, type ToolOptions } from './places.js';
import { signatureFileOf } from './public-copy.js';
import { inTurn } from './staging.js';
import { nameInStore, takeIn, withToolStore } from './take-in.js';

export interface PublishFolderOptions extends ToolOptions {
  /** `GPG`: the program that signs, with any first arguments. */
  readonly gpgCommand?: string | undefined;
}

async function hasSecretKey(fingerprint: string, options: PublishFolderOptions): Promise<boolean> {
  try {
    await openGpg(options.gpgCommand, options)(['--list-secret-keys', fingerprint]);
    return true;
  } catch (error) {
    if (codeOf(error) !== 'tool-failed') throw error;
    return false;
  }
}

/** The fingerprint of the key that signs for `user`, or why there is none. */
async function keyOf(user: string, options: PublishFolderOptions): Promise<string | DepotError> {
  const folder = providerFolderOf(user, options);
  if (folder === undefined) {
    return new DepotError('unknown-provider', `missing public-key file for ${user}`, {
      hint: `put it at ${join(depotOf(options), user, 'pubkey')}, or in sculpt/depot/${user}/ of a repository`,
    });
  }
  const file = join(folder, 'pubkey');
  const { fingerprints } = await readPubkey(readKeyFile(file), file);
  for (const fingerprint of fingerprints) if (await hasSecretKey(fingerprint, options)) return fingerprint;
  return new DepotError('no-gpg-key', `gpg has no secret key for ${file}`, {
    details: shortened(fingerprints.map((fingerprint): Detail => ['wanted', fingerprint])),
    hint: 'import it with "gpg --import"',
  });
}

/** A named archive that is still to be published needs its user's key. What it depends on may be anybody's. */
async function chooseKeys(
  named: readonly ArchivePath[],
  unpublished: readonly ArchivePath[],
  options: PublishFolderOptions,
): Promise<Map<string, string>> {
  const keys = new Map<string, string>();
  for (const user of new Set([...named, ...unpublished].map(userOf))) {
    const key = await keyOf(user, options);
    if (typeof key === 'string') keys.set(user, key);
    else if (named.some((path) => userOf(path) === user) && unpublished.some((path) => userOf(path) === user))
      throw key;
  }
  return keys;
}

/** The web addresses in the user's `download` file, which the catalog passes on to clients. */
async function addressesOf(user: string, options: PublishFolderOptions): Promise<string[]> {
  const folder = providerFolderOf(user, options);
  const found = folder === undefined ? undefined : await readProviderFolder(folder).catch(ignoreRecoverable);
  return found?.urls.filter((url) => /^https?:/i.test(url)) ?? [];
}

function withoutFlagInHint(error: unknown): never {
  if (!(error instanceof DepotError) || error.code !== 'name-conflict') throw error;
  const hint = 'give the new content a new version: those who have the old one will never fetch it again';
  throw new DepotError(error.code, error.message, { details: error.details, hint });
}

/** `archives` are all that `words` need, and are in the folder. Returns those that have been published now. */
export function publishFolder(
  words: readonly string[],
  archives: readonly ArchivePath[],
  options: PublishFolderOptions,
): Promise<ArchivePath[]> {
  const { gpgCommand } = options;
  const [depot, publicDir] = [depotOf(options), publicOf(options)];
  return inTurn(depot, 'publish', options, async () => {
    const unpublished = archives.filter((path) => isIndexFile(path) || !existsSync(signatureFileOf(publicDir, path)));
    const keys = await chooseKeys(
      words.map((word) => goalOf(word).path),
      unpublished,
      options,
    );
    if (keys.size === 0) return [];
    await withToolStore(options, async (store) => {
      const taken = await takeIn(store, depot, archives, options);
      const reader = archiveReader(depot, keyedByPath(taken), store.blocks);
      // The words bring the arches, for which packages are checked.
      const selection = await select(reader, [...words, ...archives]);
      for (const [user, gpg] of keys) {
        const urls = await addressesOf(user, options);
        // tool/depot/publish does not judge packages, so what `depot publish` would refuse is a warning here.
        const settings = { ...taskOf(options), user, gpg, gpgCommand, urls, classic: true, adopt: true, force: true };
        await publish(store, selection, publicDir, settings).catch(withoutFlagInHint);
      }
      const kept = taken.filter(({ path }) => !options.sharedStore || keys.has(userOf(path)));
      await nameInStore(store, kept, options);
    });
    return inPrintedOrder(unpublished.filter((path) => keys.has(userOf(path))));
  });
}
