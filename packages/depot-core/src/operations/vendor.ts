import { resolve } from 'node:path';
import { portId } from '../archive/provenance.js';
import { archiveReader } from '../archive/reader.js';
import { byTheirPaths } from '../project/lock-file.js';
import { fetchLockedPorts } from '../project/locked-ports.js';
import { insideProject } from '../project/places.js';
import { requireLock } from '../project/reader.js';
import type { Requirements } from '../project/requirements.js';
import { bundleFile } from '../remote/format/bundle/bundle.js';
import { type Vendored, writeVendorFolder } from '../remote/writer/publish/vendor.js';
import { type InstallOptions, installEdited } from '../request/install.js';
import { installSources } from '../request/locked-sources.js';
import { requireProject } from '../request/project.js';
import { projectPort } from '../request/project-ports.js';
import { requirementsOf } from '../request/requirements.js';
import { openSources } from '../request/sources.js';
import { type StoreRef, withStore } from '../request/store.js';
import { transferOptions } from '../request/transfer.js';
import type { Store } from '../store/store.js';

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

/** Also the ports that this machine's checkout has prepared, since a later one may not. */
async function lockAllPorts(store: Store, requirements: Requirements, options: VendorProjectOptions): Promise<void> {
  const { project } = requirements;
  const { made } = await openSources(store, project, [], requirements, options);
  for (const source of made?.sources.values() ?? [])
    for (const port of source.type === 'pkg' ? [] : ((await made?.ports(source)) ?? []))
      await projectPort(store, project, portId(port), options);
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
  const requirements = await requirementsOf(project);
  await requireLock(project, requirements.sources);
  return withStore(store, options, async (opened) => {
    await installEdited(opened, { ...options, source: false, frozen: true });
    if (project.providers.some(({ ports }) => ports)) await lockAllPorts(opened, requirements, options);
    const lock = await requireLock(project, requirements.sources);
    const sources = options.source ? await installSources(opened, project, lock, settings) : undefined;
    for (const failure of sources?.failures ?? []) options.onProblem?.(failure);
    const ports = await fetchLockedPorts(opened, project, lock, settings);
    const all = [...lock.archives.values(), ...(sources?.told ?? []).map(({ path, urn }) => ({ path, urn })), ...ports];
    const reader = archiveReader('the project', byTheirPaths(all), opened.blocks);
    const vendored = await writeVendorFolder(path, reader, lock, options);
    const sourceFiles = new Set([...lock.sources.values()].map((archive) => bundleFile(archive, {})));
    if (vendored.removed.some((name) => sourceFiles.has(name)))
      options.onNote?.('the sources were removed; add --source to keep them');
    return { path, urn: lock.urn, archives: reader.archives.size, ...vendored };
  });
}
