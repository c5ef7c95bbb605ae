// One archive on a provider's page, with its versions.
import type { BlockSource } from '@eris-depot/eris/node';
import { type ArchivePath, familyOf, partsOf } from '../../../archive/path.js';
import { type Archive, readerOfOne, readText } from '../../../archive/reader.js';
import { newestFirst } from '../../../archive/version.js';
import { ignoreRecoverable } from '../../../errors/recoverable.js';
import { type About, aboutPkg, buildsOf, type Finder, reachedFrom } from '../../../resolve/about.js';
import { copyable, html, type Markup, shellWord } from './markup.js';
import { dependencyPicture } from './picture.js';

export interface PageEntry extends Archive, About {
  readonly size: number;
  readonly needs: readonly ArchivePath[];
  /** The bytes that a client moves to get it. */
  readonly download?: number | undefined;
}

const README_CHARACTERS = 8000;
/** Years of nightly releases would make an entry, and so each publication, grow without end. */
const MOST_VERSIONS = 12;

function sizeText(bytes: number | undefined): string {
  if (bytes === undefined) return '';
  return bytes < 2 ** 20 ? `${Math.ceil(bytes / 1024)} KiB` : `${(bytes / 2 ** 20).toFixed(1)} MiB`;
}

function total(entries: readonly PageEntry[], field: 'size' | 'download'): number | undefined {
  const isKnown = entries.every((entry) => entry[field] !== undefined);
  return isKnown ? entries.reduce((sum, entry) => sum + (entry[field] ?? 0), 0) : undefined;
}

/** One way to fetch an archive, and the provider's own archives that it brings. */
interface Way {
  readonly flags: string;
  readonly archives: readonly PageEntry[];
}

function wayMarkup(path: ArchivePath, { flags, archives }: Way, isPartial: boolean): Markup {
  const download = total(archives, 'download');
  const sizes = `${download === undefined ? '' : `${sizeText(download)} to download, `}${sizeText(total(archives, 'size'))} on disk`;
  return html`<div>${copyable(`depot fetch ${shellWord(path)}${flags}`)}
    <p class="sizes">${sizes}${isPartial && ", without other providers' archives"}</p></div>`;
}

function servicesMarkup({ requires = [], provides = [] }: About): Markup {
  const list = (services: readonly string[]): Markup =>
    services.length > 0 ? html`${services.map((service) => html`<span>${service}</span> `)}` : html`nothing`;
  return html`<dl class="services"><dt>Requires</dt><dd>${list(requires)}</dd><dt>Provides</dt><dd>${list(provides)}</dd></dl>`;
}

function versionTable(versions: readonly PageEntry[], family: string): Markup {
  const rows = versions.slice(0, MOST_VERSIONS).map(({ path, urn, size, download }) => {
    const { name, version = name } = partsOf(path);
    return html`<tr><td>${version}</td><td>${sizeText(download)}</td><td>${sizeText(size)}</td><td>${copyable(urn)}</td></tr>`;
  });
  const listing = `depot ls --remote ${shellWord(family.replace(/\/.*/, ''))} ${shellWord(`${family}/`)}`;
  return html`<table><tr><th>Version</th><th>Download</th><th>On disk</th><th>URN</th></tr>${rows}</table>
    ${versions.length > MOST_VERSIONS && html`<div><p class="sizes">For older versions:</p>${copyable(listing)}</div>`}`;
}

async function readmeOf(pkg: PageEntry, blocks: BlockSource): Promise<string | undefined> {
  const text = await readText(readerOfOne(pkg, blocks), pkg.path, 'README').catch(ignoreRecoverable);
  return text
    ?.replace(/^\s*\n/, '')
    .trimEnd()
    .slice(0, README_CHARACTERS);
}

/** `entries` are all versions of one archive. `find` knows only the provider's own names. */
export async function entryMarkup(
  entries: readonly PageEntry[],
  find: Finder<PageEntry>,
  blocks: BlockSource,
): Promise<Markup> {
  const byPath = new Map(entries.map((entry) => [entry.path, entry]));
  const versions = newestFirst([...byPath.keys()]).map((path) => byPath.get(path) as PageEntry);
  const newest = versions[0] as PageEntry;
  const { path } = newest;
  const { user, type, arch, name, version } = partsOf(path);
  const isPkg = type === 'pkg';

  const reached = await reachedFrom(path, find);
  const own = [...reached.values()].filter((entry) => entry !== undefined);
  const builds = isPkg ? await buildsOf(reached, find, (source) => partsOf(source).user === user) : [];
  const ways: Way[] = builds.map((build) => ({ ...build, flags: ` --arch ${shellWord(build.arch)} --binary` }));
  const [first = { flags: arch === undefined ? '' : ' --binary', archives: own }, ...others] = ways;
  const isPartial = [...reached.keys()].some(
    (other) => partsOf(other).user !== user && (!builds[0] || partsOf(other).type !== 'api'),
  );
  const about =
    isPkg && !newest.requires ? { ...(await aboutPkg(readerOfOne(newest, blocks), path)), ...newest } : newest;
  const readme = isPkg && (await readmeOf(newest, blocks));
  const size = total(first.archives, 'download') ?? total(first.archives, 'size');

  return html`<details id="${familyOf(path)}">
    <summary><b>${name}</b> <span class="about">${arch ?? about.summary}</span> <span class="version">${version}</span> <span class="size">${sizeText(size)}</span></summary>
    <div>${isPkg && servicesMarkup(about)}${[first, ...others].map((way) => wayMarkup(path, way, isPartial))}
    ${readme && html`<pre>${readme}</pre>`}${isPkg && dependencyPicture(path, new Map(own.map((entry) => [entry.path, entry])))}
    ${versionTable(versions, familyOf(path))}</div></details>`;
}
