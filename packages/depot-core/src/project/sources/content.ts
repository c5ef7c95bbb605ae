// Which files a folder or a Goa project gives to an archive. Its list files are not among them.
import { existsSync, realpathSync, statSync } from 'node:fs';
import { basename, join, relative } from 'node:path';
import { DepotError } from '../../errors/error.js';
import { isFolder } from '../../host/paths.js';
import type { MakeOptions } from '../../recipe/make.js';
import { insideProject, LOCK_FILE, PROJECT_FILE } from '../places.js';
import { goaSettings } from './goa-project.js';
import { listFilesOf, listFolderOf } from './lists.js';
import { quickScan, type Scan, scanOf } from './quick-scan.js';
import { describeFile, type ScanRules, scan } from './scan.js';
import { type Snapshot, takeSnapshot } from './snapshot.js';
import type { Source, SourceProject } from './sources.js';
import { flatName } from './workspace.js';

export interface ContentContext {
  readonly project: SourceProject;
  /** The store's folder, which may lie inside the project. */
  readonly store: string;
  readonly workspace: string;
  /** The Genode checkout, if the user has named one. */
  readonly genode?: string | undefined;
  readonly task: MakeOptions;
}

/** What `depot` itself keeps at the top of a project. It is no source, even if that folder is one. */
export const isProjectsOwn = (project: string, path: string): boolean =>
  path.startsWith(project) &&
  ([PROJECT_FILE, LOCK_FILE, 'vendor', 'keys'].includes(path.slice(project.length + 1)) ||
    /^\.?system(\.(img|iso|tar|elf))?$/.test(path.slice(project.length + 1)));

export function rulesFor({ project, store }: ContentContext, takes: (name: string) => boolean = () => true): ScanRules {
  return {
    bounds: [realpathSync(project.folder)],
    takes: (name, path) => takes(name) && path !== store && !isProjectsOwn(project.folder, path),
  };
}

/** What of a Goa project goes into its src archive, and what else its build reads. */
const IN_GOA_SRC = /^(src(\/|$)|(artifacts|import|LICENSE|\w+_args)$)/;
export const FOR_GOA_BUILD = /^(api$|symbols(\/|$))/;

function goaSrc(source: Source, context: ContentContext, cache: string): Scan {
  const { folder } = context.project;
  if (!isFolder(join(source.folder, 'src'))) {
    throw new DepotError('bad-source', `the Goa project ${source.folder} has not imported its sources yet`, {
      hint: `run "goa import -C ${source.folder}"`,
    });
  }
  const rules = rulesFor(context, (name) => IN_GOA_SRC.test(name) || FOR_GOA_BUILD.test(name));
  const own = quickScan(source.folder, rules, cache);
  const named = goaSettings(folder, source.folder).get('license');
  if (named === undefined || !existsSync(named) || existsSync(join(source.folder, 'LICENSE'))) return own;
  const path = insideProject(folder, relative(folder, named));
  const license = scanOf(() => [describeFile('LICENSE', path, statSync(path))]);
  return {
    since: own.since,
    stamp: `${own.stamp} ${license.stamp}`,
    isSettled: own.isSettled && license.isSettled,
    files: () => [...own.files(), ...license.files()],
  };
}

function scanSource(source: Source, context: ContentContext, cache: string): Scan {
  if (source.layout === 'goa' && source.type === 'src') return goaSrc(source, context, cache);
  // A pkg's recipe is laid out as the pkg, but for its hash file and for hidden files.
  const isOfRecipe = (name: string): boolean => source.type === 'pkg' && (name === 'hash' || name.startsWith('.'));
  const lists: readonly string[] = listFilesOf(source);
  const rules = rulesFor(context, (name) => !lists.includes(name) && !isOfRecipe(name));
  if (source.layout === 'archive') return quickScan(source.folder, rules, cache);
  // Goa exports the files of a raw or pkg archive without their folders, and no links.
  return scanOf(() =>
    scan(source.type === 'raw' ? join(source.folder, 'raw') : listFolderOf(source), rules)
      .filter(({ link }) => link === undefined)
      .map((file) => ({ ...file, name: basename(file.name) })),
  );
}

/** The files of a source's archive. Do not call it for a recipe or a Goa project's api: those have to be made first. */
export function contentOf(source: Source, context: ContentContext): Snapshot {
  const cache = join(context.workspace, 'scans', flatName(source.name, source.layout));
  return takeSnapshot(scanSource(source, context, `${cache}.listing`), cache);
}
