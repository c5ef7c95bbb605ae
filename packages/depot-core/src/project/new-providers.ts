// The providers that a project is given: those that the store trusts, or else those whose files a Genode checkout or Goa has.
import { existsSync, readdirSync, readFileSync, rmdirSync, rmSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { userOf } from '../archive/path.js';
import { codeOf, DepotError } from '../errors/error.js';
import { ignoreRecoverable } from '../errors/recoverable.js';
import { makeFolderDurably, writeFileDurably } from '../host/files.js';
import { providerOrigins } from '../remote/client/origins.js';
import { runFetch } from '../remote/client/run.js';
import { publicLocation } from '../remote/transport/locations.js';
import { temporaryProvider } from '../remote/trust/add-provider.js';
import { readProviderFolder } from '../remote/trust/addresses.js';
import { findProvider, type Provider } from '../remote/trust/providers.js';
import { USUAL_USER } from '../resolve/boards.js';
import type { Store } from '../store/store.js';
import { mapAll, type Task } from '../task/task.js';
import { knownProviderFolders, localVersionsAt } from './local-versions.js';
import { insideProject, PROJECT_FILE } from './places.js';
import { type NewProject, type Project, withProviders } from './project-file.js';

export interface NewProvider extends Pick<Provider, 'user' | 'urls' | 'pubkey' | 'release'> {
  readonly catalog?: boolean | undefined;
  /** For one that the store does not trust: the folder that its key and address are from. */
  readonly from?: string | undefined;
}

/** Asks each provider whether it has a catalog and, if not, for which release it has an index. */
function trustedProviders(
  store: Store,
  folder: string,
  users: readonly string[],
  task: Task & { readonly offline?: boolean | undefined },
): Promise<NewProvider[]> {
  const trusted = users.flatMap((user) => findProvider(store, user) ?? []).filter(({ pubkey }) => pubkey);
  if (trusted.length === 0 || task.offline) return Promise.resolve(trusted);
  return runFetch(store, { signal: task.signal, dryRun: true }, (run) => {
    const origins = providerOrigins(run, { localVersions: localVersionsAt(folder) });
    return mapAll(trusted, async (known): Promise<NewProvider> => {
      const origin = await origins.provider(known.user);
      if (origin instanceof DepotError || !origin) {
        const provider = findProvider(store, known.user) ?? known;
        if (!provider.seen)
          task.onNote?.(`${known.user} could not be asked for its catalog or its index: ${origin?.message}`);
        return { ...provider, catalog: provider.seen !== undefined };
      }
      const index = await origin.classic?.index().catch(ignoreRecoverable);
      return { ...origin.depot.provider, release: index?.release, catalog: !origin.classic };
    });
  });
}

/**
 * None of these is contacted: the user has yet to see their addresses and keys. The user of Genode's own archives comes
 * along with the others of its folder, since nearly every pkg needs some of them.
 */
async function providersOfTools(
  folder: string,
  users: readonly string[],
  isNeeded: (user: string) => boolean,
  task: Task,
): Promise<NewProvider[]> {
  const known = await knownProviderFolders(folder);
  const named = users.filter(isNeeded).flatMap((user) => known.find((own) => basename(own) === user) ?? []);
  const usual = named.map((own) => join(dirname(own), USUAL_USER)).find((own) => known.includes(own));
  const lacksUsual = isNeeded(USUAL_USER) && !named.some((own) => basename(own) === USUAL_USER);
  const providers = await mapAll([...named, ...(usual && lacksUsual ? [usual] : [])], async (from) => {
    const { user, urls } = await readProviderFolder(from);
    return { ...(await temporaryProvider(user, urls, join(from, 'pubkey'))), from };
  });
  for (const { user, urls, fingerprints, from } of providers)
    task.onNote?.(
      `taking the provider ${user} from ${from}: ${urls.map(publicLocation).join(', ')}, with the key ${fingerprints.join(', ')}`,
    );
  const others = known.filter(
    (own) => isNeeded(basename(own)) && !providers.some(({ user }) => user === basename(own)),
  );
  if (others[0] !== undefined) {
    const names = [...new Set(others.map((own) => basename(own)))].join(', ');
    task.onNote?.(
      `this machine also has the keys of ${names}; to trust one, run a command such as "depot provider add ${others[0]}"`,
    );
  }
  return providers;
}

/**
 * `named` are the users whom the project names, and `likely` those whom it may need besides. A checkout's provider is
 * not taken for a user whose archives are in the store, since those are then the ones meant.
 */
export async function providersFor(
  store: Store,
  folder: string,
  { named, likely }: Record<'named' | 'likely', readonly string[]>,
  task: Task,
): Promise<NewProvider[]> {
  const trusted = await trustedProviders(store, folder, [...new Set([...named, ...likely])].sort(), task);
  const stored = new Set([...store.names().archives.keys()].map(userOf));
  const isNeeded = (user: string): boolean => !stored.has(user) && !findProvider(store, user);
  const isNewcomer = trusted.length === 0 && stored.size === 0;
  const users = named.length === 0 && isNewcomer ? [USUAL_USER] : named;
  return [...trusted, ...(users.some(isNeeded) ? await providersOfTools(folder, users, isNeeded, task) : [])];
}

/** No password is in it. */
const tableOf = ({ user, urls, release, catalog }: NewProvider): NewProject['providers'][number] => ({
  user,
  urls: urls.map(publicLocation),
  pubkey: `keys/${user}.pub`,
  release,
  catalog,
});

const keyFileOf = (folder: string, provider: NewProvider): string => insideProject(folder, tableOf(provider).pubkey);

/** Writes each key into the project, and gives the provider's table. */
export function writeKeys(folder: string, providers: readonly NewProvider[]): NewProvider[] {
  return providers.map((provider) => {
    const file = keyFileOf(folder, provider);
    if (existsSync(file) && readFileSync(file, 'utf8') !== provider.pubkey)
      throw new DepotError('key-exists', `${file} exists, and a key is never overwritten`, { hint: 'move it away' });
    makeFolderDurably(dirname(file));
    writeFileDurably(file, provider.pubkey);
    return tableOf(provider);
  });
}

/**
 * Gives the project the store's providers for those of `users` who have no table, so that a colleague has them too.
 * `commit` writes depot.toml. If it fails, no new key is left behind.
 */
export async function withStoredProviders<T>(
  store: Store,
  project: Project,
  users: readonly string[],
  task: Task & { readonly offline?: boolean | undefined },
  commit: (project: Project) => Promise<T>,
): Promise<T> {
  const { folder } = project;
  const lacking = [...new Set(users)].filter((user) => !project.providers.some((own) => own.user === user)).sort();
  // `catalog` shuts out a provider's tarballs for the whole team, which is more than adding a package asks for.
  const found = (await trustedProviders(store, folder, lacking, task)).map((own) => ({ ...own, catalog: false }));
  if (found.length === 0) return commit(project);
  let extended: Project;
  try {
    extended = withProviders(project, found.map(tableOf));
  } catch (error) {
    // TOML allows no further table once `providers` is written inline. The commit names who is missing.
    if (codeOf(error) !== 'bad-toml') throw error;
    return commit(project);
  }
  const newKeys = found.map((provider) => keyFileOf(folder, provider)).filter((file) => !existsSync(file));
  try {
    writeKeys(folder, found);
    const result = await commit(extended);
    for (const { user, pubkey } of found.map(tableOf))
      task.onNote?.(`added the provider ${user} to ${PROJECT_FILE}, with its key in ${pubkey}`);
    return result;
  } catch (error) {
    for (const file of newKeys.filter(existsSync)) {
      rmSync(file);
      if (readdirSync(dirname(file)).length === 0) rmdirSync(dirname(file));
    }
    throw error;
  }
}
