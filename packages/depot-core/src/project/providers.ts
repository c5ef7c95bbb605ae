// A project's providers. They count for one call, and never enter the store's list.
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { DepotError, type Place, retold } from '../errors/error.js';
import { parseMirrorUrl } from '../remote/transport/locations.js';
import { withStoredPassword } from '../remote/transport/passwords.js';
import { temporaryProvider } from '../remote/trust/add-provider.js';
import { findProvider, haveSameKeys, type Provider, providerNames } from '../remote/trust/providers.js';
import type { Store } from '../store/store.js';
import type { Task } from '../task/task.js';
import { PROJECT_FILE } from './places.js';
import type { Project, ProjectProvider } from './project-file.js';

function locationOf(folder: string, url: string, place: Place, task: Task): string {
  if (/^\.{0,2}\//.test(url)) return pathToFileURL(resolve(folder, url)).href;
  const { password, hostname } = parseMirrorUrl(url, place);
  if (password) {
    const hint = `move it to ~/.netrc, as "machine ${hostname} login USER password PASSWORD"`;
    task.onWarning?.({
      code: 'bad-setting',
      message: 'this URL has a password, which git will show',
      place,
      hint,
    });
  }
  return url;
}

async function providerOf(store: Store, folder: string, provider: ProjectProvider, task: Task): Promise<Provider> {
  const { user, urls, pubkeyFile, release, catalog, placeOf } = provider;
  // A clone chooses the URLs. `withStoredPassword` gives a password only to the server that it belongs to.
  const stored = [user, ...providerNames(store)].flatMap((name) => findProvider(store, name)?.urls ?? []);
  const locations = urls.map((url) => withStoredPassword(locationOf(folder, url, placeOf('urls', url), task), stored));
  const withKey = await temporaryProvider(user, locations, pubkeyFile).catch((cause: unknown) => {
    if (!(cause instanceof DepotError)) throw cause;
    throw retold(cause, { place: placeOf('pubkey') });
  });
  return { ...withKey, release, needsCatalog: catalog };
}

export async function providersOf(store: Store, project: Project | undefined, task: Task): Promise<Provider[]> {
  const ofProject = await Promise.all(
    project?.providers.map((provider) => providerOf(store, project.folder, provider, task)) ?? [],
  );
  for (const { user } of ofProject) {
    // Both with the hand-overs that have been seen, so that a rotated key is no difference.
    const [trusted, given] = [findProvider(store, user), findProvider(store, user, ofProject)];
    if (!trusted || !given || haveSameKeys(trusted, given)) continue;
    task.onWarning?.({
      code: 'differs-from-store',
      message: `${PROJECT_FILE} has another key for ${user} than the one you trust; it counts only inside this project`,
      details: [
        ['trusted', trusted.fingerprints.join(', ') || 'no key'],
        ['project', given.fingerprints.join(', ')],
      ],
      hint: `ask ${user} which key is right before you boot what it has signed`,
    });
  }
  return ofProject;
}
