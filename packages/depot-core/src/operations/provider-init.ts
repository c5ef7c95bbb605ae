import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { layersOf } from '../project/layers.js';
import { configFile, configFolder } from '../project/places.js';
import { placeFrom } from '../project/settings.js';
import { changeUserFile } from '../project/user-file.js';
import { openStorage, parseMirrorUrl, publicLocation } from '../remote/transport/locations.js';
import { requireUser } from '../remote/trust/providers.js';
import { readKeyFile, readPubkey } from '../remote/trust/pubkey.js';
import { writeNewKey } from '../remote/trust/signer.js';
import { requireOption } from '../request/options.js';
import type { Task } from '../task/task.js';

export interface InitProviderOptions extends Task {
  /** Where to publish: a folder, or `s3://bucket/prefix`. */
  readonly to: string;
  /** Where others will find it. */
  readonly url?: string | undefined;
}

export interface NewProvider {
  readonly user: string;
  readonly fingerprint: string;
  /** The file of the secret key. */
  readonly key: string;
  /** The file of the public key. */
  readonly pubkey: string;
  readonly target: string;
  readonly url: string | null;
}

async function fingerprintIn(file: string): Promise<string> {
  return (await readPubkey(readKeyFile(file), file)).fingerprints.join(', ');
}

/**
 * Makes a user's key unless there is one, and writes it with the mirror's location to the configuration file.
 * @example
 * const { fingerprint } = await initProvider('ada', { to: 'public', url: 'https://example.org/depot' });
 */
export async function initProvider(user: string, options: InitProviderOptions): Promise<NewProvider> {
  const target = placeFrom(process.cwd(), requireOption(options, 'to'));
  requireUser(user);
  if (options.url !== undefined) parseMirrorUrl(options.url);
  const url = options.url === undefined ? undefined : publicLocation(options.url);
  // Only a URL can be one that is not writable, and a bucket's credentials are not needed yet.
  if (!/^(\/|s3:)/i.test(target)) await openStorage(target, options);
  const before = (await layersOf([])).find(({ source }) => source === 'user')?.values ?? {};

  const folder = join(configFolder(), 'keys', user);
  const [key, pubkey] = [join(folder, 'secret.asc'), join(folder, 'pubkey')];
  const hasKey = existsSync(key);
  if (hasKey) options.onNote?.(`keeping the key ${key}`);
  mkdirSync(configFolder(), { recursive: true });
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const fingerprint = hasKey ? await fingerprintIn(pubkey) : await writeNewKey(user, folder);

  const settings = { key, target, url: url ?? (before.target === target ? before.url : undefined) };
  await changeUserFile(settings);
  for (const name of ['key', 'target', 'url'] as const) {
    if (before[name] !== undefined && before[name] !== settings[name])
      options.onNote?.(`the setting ${name} was ${publicLocation(before[name])} until now`);
  }
  options.onNote?.(`wrote the key and the mirror to ${configFile()}`);
  return {
    user,
    fingerprint,
    key,
    pubkey,
    target: publicLocation(target),
    url: settings.url === undefined ? null : publicLocation(settings.url),
  };
}
