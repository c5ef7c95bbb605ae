// <user>/index.html: a provider's catalog for people, in one file that loads nothing else.
import { createHash } from 'node:crypto';
import type { BlockSource } from '@eris-depot/eris/node';
import { archesOf } from '../../archive/closure.js';
import { type ArchivePath, type ArchiveType, counterpart, familyOf, partsOf, typeOf } from '../../archive/path.js';
import { type ArchiveReader, archiveReader, readText } from '../../archive/reader.js';
import { newestFirst } from '../../archive/version.js';
import { ignoreRecoverable } from '../../errors/recoverable.js';
import { appendTo } from '../../task/memo.js';
import { mapConcurrently } from '../../task/task.js';
import type { CatalogEntry } from '../bundle/manifest.js';
import type { Head } from '../trust/head.js';
import type { Pubkey } from '../trust/pubkey.js';
import { SCRIPT, STYLE } from './assets.js';
import { html, Markup } from './markup.js';
import { dependencyPicture } from './picture.js';

interface PageFacts {
  readonly head: Head;
  readonly archives: ReadonlyMap<ArchivePath, CatalogEntry>;
  readonly urls: readonly string[];
  readonly pubkey: Pubkey;
}

/** All versions of one archive, newest first. */
interface Family {
  readonly newest: CatalogEntry;
  readonly versions: readonly CatalogEntry[];
  readonly readme: string | undefined;
}

const SECTIONS: Readonly<Record<ArchiveType, string>> = {
  pkg: 'Packages',
  index: 'Sculpt indexes',
  image: 'System images',
  raw: 'Data',
  src: 'Sources',
  api: 'APIs',
  bin: 'Binaries',
  dbg: 'Debug information',
};

const README_CHARACTERS = 8000;

const sizeOf = ({ size }: CatalogEntry): string => `${Math.ceil(size / 1024).toLocaleString('en')} KiB`;

/** A word that a shell takes as it is, so that a command which is copied does what it shows. */
const shellWord = (word: string): string =>
  /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;

const copyable = (text: string): Markup => html`<div class="copy"><code>${text}</code></div>`;

/** The arches for which the provider has the binaries of all its own sources that a pkg needs. */
function builtArches(pkg: ArchivePath, archives: PageFacts['archives'], arches: readonly string[]): string[] {
  const reached = new Set([pkg]);
  for (const path of reached) for (const next of archives.get(path)?.needs ?? []) reached.add(next);
  const sources = [...reached].filter((path) => typeOf(path) === 'src' && partsOf(path).user === partsOf(pkg).user);
  if (sources.length === 0) return [];
  return arches.filter((arch) => sources.every((path) => archives.has(counterpart(path, 'bin', arch))));
}

function commandsFor(path: ArchivePath, archives: PageFacts['archives'], arches: readonly string[]): string[] {
  const { type, arch } = partsOf(path);
  const fetch = `depot fetch ${shellWord(path)}`;
  if (arch !== undefined) return [`${fetch} --binary`];
  const built = type === 'pkg' ? builtArches(path, archives, arches) : [];
  return built.length > 0 ? built.map((each) => `${fetch} --arch ${shellWord(each)} --binary`) : [fetch];
}

function entry({ newest, versions, readme }: Family, { archives }: PageFacts, arches: readonly string[]): Markup {
  const { path } = newest;
  const { type, arch, name, version } = partsOf(path);
  const about =
    arch ??
    readme
      ?.split('\n')
      .find((line) => /[\p{L}\p{N}]/u.test(line))
      ?.trim()
      .slice(0, 200);
  const rows = versions.map(
    (each) =>
      html`<tr><td>${partsOf(each.path).version ?? name}</td><td>${sizeOf(each)}</td><td>${copyable(each.urn)}</td></tr>`,
  );
  return html`<details id="${familyOf(path)}">
    <summary><b>${name}</b> <span class="about">${about}</span> <span class="version">${version}</span> <span class="size">${sizeOf(newest)}</span></summary>
    <div>${commandsFor(path, archives, arches).map(copyable)}
    ${readme && html`<pre>${readme}</pre>`}${type === 'pkg' && dependencyPicture(path, archives)}
    <table><tr><th>Version</th><th>Size</th><th>URN</th></tr>${rows}</table></div></details>`;
}

function familiesOf({ archives }: PageFacts, reader: ArchiveReader): Promise<Family[]> {
  const families = new Map<string, CatalogEntry[]>();
  for (const path of newestFirst([...archives.keys()]))
    appendTo(families, familyOf(path), archives.get(path) as CatalogEntry);
  const readmeOf = async (pkg: ArchivePath): Promise<string | undefined> => {
    const text = await readText(reader, pkg, 'README').catch(ignoreRecoverable);
    return text
      ? text
          .replace(/^\s*\n/, '')
          .trimEnd()
          .slice(0, README_CHARACTERS)
      : undefined;
  };
  return mapConcurrently([...families.keys()].sort(), 8, async (family) => {
    const versions = families.get(family) as [CatalogEntry, ...CatalogEntry[]];
    const [newest] = versions;
    return { newest, versions, readme: typeOf(newest.path) === 'pkg' ? await readmeOf(newest.path) : undefined };
  });
}

export async function renderPage(facts: PageFacts, blocks: BlockSource): Promise<string> {
  const { head, archives, urls, pubkey } = facts;
  const user = head.provider;
  const reader = archiveReader('the catalog', archives, blocks);
  const families = await familiesOf(facts, reader);
  const arches = archesOf(reader);
  const sections = Object.entries(SECTIONS).map(([type, title]) => {
    const entries = families
      .filter(({ newest }) => typeOf(newest.path) === type)
      .map((each) => entry(each, facts, arches));
    return entries.length > 0 && html`<section><h2>${title}</h2><div class="list">${entries}</div></section>`;
  });
  const hashOf = (text: string): string => `'sha256-${createHash('sha256').update(text).digest('base64')}'`;
  const policy = `default-src 'none'; img-src data:; style-src ${hashOf(STYLE)}; script-src ${hashOf(SCRIPT)}`;
  const trust = ['depot', 'provider', 'add', user, ...urls.flatMap((url) => ['--url', url]), '--pubkey', 'pubkey'];
  const fingerprints = pubkey.fingerprints.map((fingerprint) => copyable(fingerprint));
  return html`<!doctype html>
    <html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1">
    <meta http-equiv="Content-Security-Policy" content="${policy}"><link rel="icon" href="data:,">
    <title>${user}: a Genode depot</title><style>${new Markup(STYLE)}</style></head>
    <body><header><h1>${user}</h1>
    <p>A Genode depot with ${archives.size} ${archives.size === 1 ? 'archive' : 'archives'}, in its catalog number ${head.sequence}</p>
    <dl><dt>Fingerprint</dt><dd>${fingerprints}</dd>
    <dt>Key</dt><dd>Save <a href="pubkey" download="pubkey">pubkey</a>, and check its fingerprint with ${user}: this page is not signed.</dd>
    <dt>Trust it</dt><dd>${copyable(trust.map(shellWord).join(' '))}</dd>
    <dt>Catalog</dt><dd>${copyable(head.catalog)}</dd></dl></header>
    <nav hidden><input type="search" placeholder="Search names, versions, READMEs and URNs" aria-label="Search"><span id="count" role="status"></span></nav>
    <main>${sections}</main><script>${new Markup(SCRIPT)}</script></body></html>
  `.text;
}
