import { resolve } from 'node:path';
import { archiveReader } from '../archive/reader.js';
import { byTheirPaths } from '../project/lock-file.js';
import { fetchLockedPorts } from '../project/locked-ports.js';
import { insideProject } from '../project/places.js';
import { requireLock } from '../project/reader.js';
import { type Vendored, writeVendorFolder } from '../remote/writer/publish/vendor.js';
import { type InstallOptions, installEdited } from '../request/install.js';
import { installSources } from '../request/locked-sources.js';
import { requireProject } from '../request/project.js';
import { requirementsOf } from '../request/requirements.js';
import { type StoreRef, withStore } from '../request/store.js';
import { transferOptions } from '../request/transfer.js';

export interface VendorProjectOptions extends InstallOptions {
  /** Adds the src and api archives of all binaries. */
  readonly source?: boolean | undefined;
  /** The folder. By default `vendor` in the project, where `install` looks first. */
  readonly to?: string | undefined;
}

export interface VendorResult extends Vendored {
  /** The folder. */
  readonly path: string;
  /** The project's closure. */
  readonly urn: string;
  /** How many archives the folder has for the project. */
  readonly archives: number;
}

/**
 * Writes all that a project has locked, for all its boards, as a compact mirror that is fit for git. It removes what
 * it wrote earlier and is no longer needed.
 * @example
 * await initProject('store', ['ada/pkg/greeter'], { board: 'linux', folder: 'shipped' });
 * await installProject('store', { settingsFrom: 'shipped' });
 * const { written } = await vendorProject('store', { settingsFrom: 'shipped' });
 */
export async function vendorProject(store: StoreRef, options: VendorProjectOptions = {}): Promise<VendorResult> {
  const project = await requireProject(options);
  const path = options.to === undefined ? insideProject(project.folder, 'vendor') : resolve(options.to);
  const settings = { ...transferOptions(options), offline: options.offline };
  const lock = await requireLock(project, (await requirementsOf(project)).sources);
  return withStore(store, options, async (opened) => {
    await installEdited(opened, { ...options, source: false, frozen: true });
    const sources = options.source ? await installSources(opened, project, lock, settings) : undefined;
    for (const failure of sources?.failures ?? []) options.onProblem?.(failure);
    const ports = await fetchLockedPorts(opened, project, lock, settings);
    const all = [...lock.archives.values(), ...(sources?.told ?? []).map(({ path, urn }) => ({ path, urn })), ...ports];
    const reader = archiveReader('the project', byTheirPaths(all), opened.blocks);
    const vendored = await writeVendorFolder(path, reader, lock, options);
    return { path, urn: lock.urn, archives: reader.archives.size, ...vendored };
  });
}
