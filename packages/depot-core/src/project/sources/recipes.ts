// Runs a source's recipe, but only if a file has changed that it may read.
import * as fs from 'node:fs';
import { basename, dirname, join, relative, resolve } from 'node:path';
import type { Port } from '../../archive/provenance.js';
import { DepotError, refuseIfAny } from '../../errors/error.js';
import { readCache, writeCache } from '../../host/cache-file.js';
import { isInside } from '../../host/paths.js';
import { requireTools } from '../../host/programs.js';
import { type Checkout, isMakeable, openCheckout } from '../../recipe/checkout.js';
import { removeScratch } from '../../recipe/folders.js';
import { MAKE, makeContent, portPathsIn, portsUsedIn } from '../../recipe/make.js';
import { portsProblem } from '../../recipe/problems.js';
import { remembered } from '../../task/memo.js';
import { type ContentContext, rulesFor } from './content.js';
import { listFilesOf } from './lists.js';
import { changedMeanwhile, quickScan, type Scan, scanOf } from './quick-scan.js';
import { describeFile, digestOf, isSettled, type ScannedFile, scan, stampOfAll } from './scan.js';
import { type Snapshot, takeSnapshot, withTexts } from './snapshot.js';
import type { Source } from './sources.js';
import { flatName, linkUnlessThere, withFolder } from './workspace.js';

interface Extraction {
  /** What the recipe read outside the usual folders of its repository, such as the checkout's LICENSE. */
  readonly outside: readonly string[];
  readonly stamp: string;
  readonly digest: string;
}

/** The usual folders of a repository. It may be the project's own folder, with build directories or a checkout in it. */
const isOfRepository = (name: string): boolean => /^(recipes|src|include|lib|ports|etc|mk|board)(\/|$)/.test(name);

const SCRIPT_BYTES = 64 * 1024;

/** All that a recipe which copies only from its own repository needs of a checkout. */
const WITHOUT_CHECKOUT = `mirror_from_rep_dir = mkdir -p $(@D) && cp -R $(REP_DIR)/$@ $(@D)/
include $(CONTENT_MK)
.NOTPARALLEL:
`;

function checkoutFor({ genode }: ContentContext, place: string): Checkout {
  if (genode !== undefined) return openCheckout(genode, [], []);
  const contentEnv = join(place, 'environment.mk');
  fs.writeFileSync(contentEnv, WITHOUT_CHECKOUT);
  return { folder: '/GENODE_DIR-is-not-set', contentEnv, repositories: [], recipes: new Map() };
}

/** A path of the project, through a link if it has a character that make cannot work with. */
function forMake(path: string, { project, workspace }: ContentContext): string {
  if (isMakeable(project.folder)) return path;
  linkUnlessThere(fs.realpathSync(project.folder), join(workspace, 'project'));
  return join(workspace, 'project', relative(project.folder, path));
}

/** Of a pattern, or a path with a variable, the folder that it is in. */
const fixedPart = (word: string): string => word.replace(/[^/]*[*?{[$].*/, '');

/**
 * What a makefile or a script names in its repository, whether that exists or not. Make's trace does not show what
 * $(shell), $(wildcard) or a script reads, nor a file that -include has not found.
 */
function pathsNamedIn(file: string, repository: string): string[] {
  const status = fs.statSync(file);
  const isMakefile = /\.(mk|inc)$/.test(file);
  const isScript = /\.(sh|py|pl|tcl)$/.test(file) || (status.mode & 0o100) !== 0;
  if (!status.isFile() || status.size > SCRIPT_BYTES || !(isMakefile || isScript)) return [];
  const code = fs.readFileSync(file, 'utf8').replace(/(^|\s)#.*/gm, '');
  const names = isMakefile
    ? (code.match(/(?<=\$[({]REP_DIR[)}]\/)[^\s'"`;:,|&()<>]+/g) ?? []).map(fixedPart)
    : (code.match(/\w[\w.+-]*/g) ?? []).filter((word) => fs.existsSync(join(repository, word)));
  return names.filter(Boolean).map((name) => resolve(repository, name));
}

/** What a recipe may have read of the project and the checkout, beside the usual folders of its repository. */
function pathsOutside(log: string, repository: string, bounds: readonly string[]): string[] {
  const words = new Set(fs.readFileSync(log, 'utf8').match(/\/[^\s'"`;:,|&()<>]+/g));
  const traced = [...words]
    .map(fixedPart)
    .filter((path) => fs.existsSync(path))
    .map((path) => fs.realpathSync(path));
  const named = traced.filter((path) => isInside(repository, path)).flatMap((file) => pathsNamedIn(file, repository));
  return [...new Set([...traced, ...named])]
    .filter((path) => !isOfRepository(relative(repository, path)) && bounds.some((folder) => isInside(folder, path)))
    .sort();
}

/** With the folder above each, whose stamp tells of a file that a wildcard would now find, or of a port's new version. */
function scanOutside(paths: readonly string[], context: ContentContext): ScannedFile[] {
  const { takes } = rulesFor(context);
  const one = (path: string): ScannedFile[] =>
    fs.existsSync(path) ? [describeFile(path, path, fs.statSync(path))] : [];
  return paths.flatMap((path) => [
    ...(dirname(path) === context.project.folder ? [] : one(dirname(path))),
    ...(fs.statSync(path, { throwIfNoEntry: false })?.isDirectory() ? scan(path, { takes }) : one(path)),
  ]);
}

async function runRecipe(source: Source, repository: string, place: string, context: ContentContext): Promise<void> {
  requireTools('running recipes', [MAKE]);
  const id = `${source.type}/${basename(source.name)}`;
  if (!fs.existsSync(join(source.folder, 'content.mk')))
    throw new DepotError('bad-recipe', `the recipe ${id} has no content.mk`, {
      hint: `write ${source.folder}/content.mk`,
    });
  const folder = forMake(source.folder, context);
  const recipe = { id, type: source.type, name: basename(source.name), folder, lists: new Map() };
  const run = async (trace: readonly string[]): Promise<[Checkout, Awaited<ReturnType<typeof makeContent>>]> => {
    removeScratch(join(place, 'run'));
    fs.mkdirSync(join(place, 'run/content'), { recursive: true });
    const checkout = checkoutFor(context, place);
    const options = { ...context.task, makeArguments: [`REP_DIR=${forMake(repository, context)}`, ...trace] };
    return [checkout, await makeContent(checkout, recipe, join(place, 'run/content'), options)];
  };
  if (!(await run(['--trace', '--debug=v']))[1]) return;
  // Once more, for a log that a person can read.
  const [checkout, failure] = await run([]);
  if (!failure) throw new DepotError('recipe-failed', `make failed for the recipe ${id}, but only once`);
  if ('ports' in failure) refuseIfAny([portsProblem(checkout, new Map(failure.ports.map((port) => [port, [id]])))]);
  else if (context.genode !== undefined) refuseIfAny([failure.problem]);
  else
    refuseIfAny([
      { ...failure.problem, hint: `${failure.problem.hint}; if it needs a Genode checkout, set GENODE_DIR` },
    ]);
}

const repositoryScans = new WeakMap<ContentContext, Map<string, Scan>>();

/** Scans a repository only once, however many recipes it has. */
function scanRepository(repository: string, context: ContentContext): Scan {
  const scans = repositoryScans.get(context) ?? new Map<string, Scan>();
  repositoryScans.set(context, scans);
  const cache = join(context.workspace, 'scans', `${digestOf(repository)}.listing`);
  return remembered(scans, repository, () => quickScan(repository, rulesFor(context, isOfRepository), cache));
}

const placeOf = ({ name }: Source, { workspace }: ContentContext): string => join(workspace, 'recipes', flatName(name));

/** The ports that a recipe used when its content was last made. */
export const portsOfRecipe = (source: Source, context: ContentContext): Port[] =>
  portsUsedIn(join(placeOf(source, context), 'run/content'));

export async function contentOfRecipe(source: Source, context: ContentContext): Promise<Snapshot> {
  const { project, workspace, genode, task } = context;
  const repository = source.repository ?? project.folder;
  const place = placeOf(source, context);
  const bounds = [project.folder, ...(genode !== undefined && fs.existsSync(genode) ? [genode] : [])].map((folder) =>
    fs.realpathSync(folder),
  );
  const lists: readonly string[] = listFilesOf(source);
  const extracted = (): Snapshot =>
    takeSnapshot(
      scanOf(() => scan(join(place, 'run/content'), { bounds, takes: (name) => !lists.includes(name) })),
      join(place, 'scan'),
    );
  const own = scanRepository(repository, context);
  const stampWith = (others: readonly ScannedFile[]): string =>
    `${source.folder} ${genode} ${task.portsStamp} ${own.stamp} ${stampOfAll(others)}`;

  const snapshot = await withFolder(place, source.name, task, async (): Promise<Snapshot> => {
    const record = join(place, 'extraction');
    const before = readCache<Extraction>(record);
    if (before && before.stamp === stampWith(scanOutside(before.outside, context))) {
      const again = (): Snapshot => {
        const now = extracted();
        if (now.digest === before.digest) return now;
        fs.rmSync(record, { force: true });
        throw changedMeanwhile(source.name);
      };
      return { digest: before.digest, files: () => again().files() };
    }
    fs.rmSync(record, { force: true });
    await runRecipe(source, repository, place, context);
    const inStore = (path: string): boolean => isInside(context.store, path) || isInside(workspace, path);
    const outside = pathsOutside(join(place, 'run/content.log'), fs.realpathSync(repository), bounds).filter(
      (path) => !inStore(path),
    );
    // A port that was fetched lies in the workspace, so only its hash file tells that another is wanted now.
    outside.push(...portPathsIn(join(place, 'run/content')).map((port) => `${port}.hash`));
    const others = scanOutside(outside, context);
    const content = extracted();
    if (own.isSettled && others.every((file) => isSettled(file, own.since)))
      writeCache(record, { outside, stamp: stampWith(others), digest: content.digest });
    return content;
  });
  if (source.type !== 'api') return snapshot;
  // As Genode does, so that a library of this name can be linked against the api alone.
  const library = `lib/mk/${basename(source.name)}.mk`;
  const withLibrary = withTexts(snapshot, new Map([[library, '']]));
  return { digest: withLibrary.digest, files: () => new Map([...withLibrary.files(), ...snapshot.files()]) };
}
