// Where a recipe gets a port that the checkout has not prepared. A port's hash covers its description and not the
// prepared tree, so nothing but a provider's word vouches for one, and the user has to name that provider.
import { existsSync } from 'node:fs';
import { decodeFolder, parseUrn } from '@eris-depot/eris/node';
import { portId } from '../archive/provenance.js';
import { type Archive, whileReading } from '../archive/reader.js';
import { buildInPlaceOf } from '../host/files.js';
import type { Lock } from '../project/lock-file.js';
import type { Project } from '../project/project-file.js';
import type { MakeOptions } from '../recipe/make.js';
import { noPortFrom, type PortFetcher, portArchive } from '../recipe/ports.js';
import type { Store } from '../store/store.js';
import { remembered } from '../task/memo.js';
import type { Task } from '../task/task.js';
import { type NetworkOptions, transferOptions } from './transfer.js';

/** `find` gives a port's archive once the store holds its content. */
function portFetcher(store: Store, find: (id: string) => Promise<Archive | undefined>, task: Task): PortFetcher {
  const writing = new Map<string, Promise<boolean>>();
  const write = async (id: string, folder: string): Promise<boolean> => {
    const archive = await find(id);
    if (!archive) return false;
    // In one step, since make looks for the folder while other recipes run.
    await buildInPlaceOf(folder, (temporary) =>
      decodeFolder(parseUrn(archive.urn), store.blocks, temporary, { signal: task.signal }).catch(
        whileReading(archive.path),
      ),
    );
    task.onNote?.(`the port ${id} is taken from ${archive.path}`);
    return true;
  };
  return async (port, folder) => {
    if (existsSync(folder)) return true;
    const isWritten = await remembered(writing, folder, () => write(portId(port), folder));
    // A project's recipe may be run again, in a place that was emptied.
    if (isWritten) writing.delete(folder);
    return isWritten;
  };
}

/** For the recipes of a project's own sources. */
export function portsOfProject(store: Store, project: Project, lock: Lock | undefined, task: Task): MakeOptions {
  if (!project.providers.some(({ ports }) => ports)) return {};
  const find = async (id: string): Promise<Archive | undefined> =>
    (await import('./project-ports.js')).projectPort(store, project, id, task);
  return { fetchPort: portFetcher(store, find, task), portsStamp: [...(lock?.ports.values() ?? [])].join() };
}

interface ProviderPortOptions extends NetworkOptions {
  readonly ports?: string | undefined;
  readonly dryRun?: boolean | undefined;
  readonly list?: boolean | undefined;
}

/** Takes the ports of the user `ports` from the store, and fetches those that it lacks unless nothing may change. */
export function portsOfProvider(store: Store, options: ProviderPortOptions): PortFetcher | undefined {
  const user = options.ports;
  if (!user) return undefined;
  const find = async (id: string): Promise<Archive | undefined> => {
    const path = portArchive(user, id);
    if (!store.names().archives.has(path) && !options.dryRun && !options.list) {
      const { fetchNames } = await import('../remote/client/names.js');
      await fetchNames(store, [path], transferOptions(options)).catch(noPortFrom(path, options));
    }
    return store.names().archives.get(path);
  };
  return portFetcher(store, find, options);
}
