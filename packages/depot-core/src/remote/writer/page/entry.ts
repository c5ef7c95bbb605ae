// One family of archives on a provider's page: its newest version, how to fetch that, and the other versions.
import type { BlockSource } from '@eris-depot/eris/node';
import { listedBy } from '../../../archive/lists.js';
import { type ArchivePath, familyOf, partsOf, typeOf } from '../../../archive/path.js';
import { type ArchiveReader, readerOfOne, readText } from '../../../archive/reader.js';
import { newestFirst } from '../../../archive/version.js';
import { ignoreRecoverable } from '../../../errors/recoverable.js';
import { type About, aboutPkg, type Listed, reachedFrom } from '../../../resolve/about.js';
import { bytesToDownload } from '../../client/plan.js';
import type { Catalog } from '../../format/catalog/catalog.js';
import { type CatalogEntry, isOffered } from '../../format/catalog/entry.js';
import { copyable, html, type Markup, shellWord, trustCommand } from './markup.js';
import type { Foreign, OtherProvider, Row } from './parts.js';
import { dependencyPicture } from './picture.js';
import { foreignArches, type Way, waysTo } from './ways.js';

export interface RowSources {
  readonly catalog: Catalog;
  /** What the publisher has of other providers' archives. */
  readonly reader: ArchiveReader;
  /** For a README, which the publisher's store may lack. */
  blocksOf(pkg: CatalogEntry): Promise<BlockSource | undefined>;
  providerOf(user: string): Promise<OtherProvider | undefined>;
}

const README_CHARACTERS = 8000;
/** Years of nightly releases would make a row, and so each publication, grow without end. */
const MOST_VERSIONS = 12;

function sizeText(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), 3);
  return `${(bytes / 1024 ** power).toFixed(power === 0 ? 0 : 1)} ${['B', 'KiB', 'MiB', 'GiB'][power]}`;
}

const downloadText = ({ archives }: Way): string => sizeText(bytesToDownload(archives, false));

function wayMarkup(path: ArchivePath, way: Way, isPartial: boolean): Markup {
  const flags = way.arch ? ` --arch ${way.arch} --binary` : partsOf(path).arch ? ' --binary' : '';
  const size = sizeText(way.archives.reduce((sum, entry) => sum + entry.size, 0));
  return html`<div>${copyable(`depot fetch ${shellWord(path)}${flags}`)}
    <p class="sizes">${downloadText(way)} to download, ${size} on disk${isPartial && ", without other providers' archives"}</p></div>`;
}

function providerMarkup({ user, url, fingerprints }: OtherProvider): Markup {
  const isKnown = fingerprints.length > 0;
  return html`<div><p>It needs archives of <b>${user}</b>, so trust that provider too. ${isKnown ? `First check this fingerprint with ${user}.` : `Ask ${user} for the address and the key.`}</p>
    ${isKnown && trustCommand(user, fingerprints, url, url === undefined)}</div>`;
}

function factsMarkup(
  { path, needs }: CatalogEntry,
  about: About,
  ways: readonly Way[],
  own: ReadonlySet<string>,
): Markup {
  const list = (items: readonly (string | Markup)[] = [], none = 'nothing'): Markup =>
    items.length > 0 ? html`${items.map((item) => html`<span>${item}</span> `)}` : html`${none}`;
  const link = (needed: ArchivePath): Markup =>
    own.has(needed) ? html`<a href="#${encodeURI(familyOf(needed))}">${needed}</a>` : html`${needed}`;
  const arches = ways.flatMap(({ arch }) => arch ?? []);
  const ofPkg = html`<dt>Requires</dt><dd class="found">${list(about.requires)}</dd><dt>Provides</dt><dd class="found">${list(about.provides)}</dd>
    <dt>Binaries</dt><dd>${list(arches, 'none')}</dd>`;
  if (typeOf(path) !== 'pkg' && needs.length === 0) return html``;
  return html`<dl class="services">${typeOf(path) === 'pkg' && ofPkg}<dt>Needs</dt><dd>${list([...new Set(needs)].map(link))}</dd></dl>`;
}

function versionsMarkup(versions: readonly CatalogEntry[], family: string): Markup {
  const rows = versions.slice(0, MOST_VERSIONS).map(({ path, urn }) => {
    const { name, version = name } = partsOf(path);
    return html`<tr><td>${version}</td><td>${copyable(urn)}</td></tr>`;
  });
  const listing = `depot ls --remote ${shellWord(family.replace(/\/.*/, ''))} ${shellWord(`${family}/`)}`;
  return html`<table><tr><th>Version</th><th>URN</th></tr>${rows}</table>
    ${versions.length > MOST_VERSIONS && html`<div class="older"><p>For older versions:</p>${copyable(listing)}</div>`}`;
}

/** An entry may say nothing of its pkg, so what it lacks is read from the archive. */
async function readPkg(pkg: CatalogEntry, sources: RowSources): Promise<About & { readme?: string | undefined }> {
  const blocks = await sources.blocksOf(pkg);
  if (!blocks) return pkg;
  const reader = readerOfOne(pkg, blocks);
  const text = await readText(reader, pkg.path, 'README').catch(ignoreRecoverable);
  const readme = text?.replace(/^\s*\n/, '').trimEnd();
  return { ...(pkg.requires ? pkg : await aboutPkg(reader, pkg.path)), readme: readme?.slice(0, README_CHARACTERS) };
}

/** What this publisher knows of other providers, and what `earlier` kept of what another one knew. */
async function foreignOf(paths: readonly ArchivePath[], sources: RowSources, earlier?: Foreign): Promise<Foreign> {
  const users = new Set([
    ...paths.map((path) => partsOf(path).user),
    ...(earlier?.providers.map(({ user }) => user) ?? []),
  ]);
  const providers = [...users].sort().map(async (user) => {
    const known = (await sources.providerOf(user)) ?? earlier?.providers.find((other) => other.user === user);
    return known ?? { user, fingerprints: [] };
  });
  const arches = [...new Set([...foreignArches(paths, sources.reader), ...(earlier?.arches ?? [])])].sort();
  return { providers: await Promise.all(providers), arches };
}

/** Nothing if no version is on offer. `earlier` is the row that the page has now. */
export async function renderRow(
  family: string,
  sources: RowSources,
  earlier: Row | undefined,
): Promise<Row | undefined> {
  const { catalog, reader } = sources;
  const find = async (path: ArchivePath): Promise<CatalogEntry | undefined> =>
    [await catalog.find(path)].find(isOffered);
  const paths = newestFirst(await catalog.versions(family, 4 * MOST_VERSIONS)).slice(0, MOST_VERSIONS + 1);
  const versions = (await Promise.all(paths.map(find))).filter(isOffered);
  const [newest] = versions;
  if (!newest) return undefined;
  const { path } = newest;
  const { user, type, arch, name, version } = partsOf(path);
  const isOwn = (other: ArchivePath): boolean => partsOf(other).user === user;

  const inReader = async (other: ArchivePath): Promise<Listed | undefined> => {
    const listed = await listedBy(reader, other).catch(ignoreRecoverable);
    return listed && { path: other, needs: listed.map((needed) => needed.path) };
  };
  const reached = await reachedFrom<Listed>(path, (other) => (isOwn(other) ? find(other) : inReader(other)));
  const others = [...reached.keys()].filter((other) => !isOwn(other));
  const foreign = await foreignOf(others, sources, earlier?.path === path ? earlier : undefined);
  const ways = await waysTo(path, [...reached.keys()], find, foreign);
  const own = new Map([...reached].flatMap(([other, listed]) => (listed && isOwn(other) ? [[other, listed]] : [])));
  // Binaries run without apis, so whoever only provides those need not be trusted.
  const counts = (other: ArchivePath): boolean => !ways[0]?.arch || typeOf(other) !== 'api';
  const isSpared = ({ user: other }: OtherProvider): boolean => {
    const theirs = others.filter((needed) => partsOf(needed).user === other);
    return theirs.length > 0 && !theirs.some(counts);
  };
  const providers = foreign.providers.filter((provider) => !isSpared(provider));
  const about = type === 'pkg' ? await readPkg(newest, sources) : {};

  const markup = html`<details id="${family}">
    <summary><b class="found">${name}</b> <span class="about found">${arch ?? about.summary}</span> <span class="version">${version}</span> <span class="size">${ways[0] && downloadText(ways[0])}</span></summary>
    <div>${factsMarkup(newest, about, ways, new Set(own.keys()))}${providers.map(providerMarkup)}
    ${ways.map((way) => wayMarkup(path, way, providers.length > 0))}
    ${ways.length === 0 && html`<p>It cannot be fetched whole: this depot lacks a part of it.</p>`}
    ${about.readme && html`<pre class="found" tabindex="0">${about.readme}</pre>`}${type === 'pkg' && dependencyPicture(path, own)}
    ${versionsMarkup(versions, family)}</div></details>`;
  return { path, markup: markup.text, ...foreign, providers };
}
