// <user>/index.html: how to trust the provider, and the first rows. Its script loads the others.
import { createHash } from 'node:crypto';
import { typeOf } from '../../../archive/path.js';
import type { Head } from '../../format/catalog/head.js';
import { copyable, html, Markup, shellWord, trustCommand } from './markup.js';
import { type Row, SECTIONS } from './parts.js';
import { SCRIPT } from './script.js';
import { STYLE } from './style.js';

export interface PageOwner {
  readonly head: Head;
  readonly fingerprints: readonly string[];
  /** The address that is shown where no script runs. */
  readonly url: string | undefined;
}

const allowed = (text: string): string => `'sha256-${createHash('sha256').update(text).digest('base64')}'`;

function expiryMarkup({ provider, expires }: Head): Markup | undefined {
  if (!expires) return undefined;
  const time = html`<time datetime="${expires.toISOString()}">${expires.toISOString().slice(0, 16).replace('T', ' ')} UTC</time>`;
  return html`<p id="valid">Clients accept this catalog until ${time}.</p>
    <p id="expired" class="alert" hidden>This catalog expired on ${time}, so clients refuse it. Either this mirror is behind, or ${provider} has to renew it.</p>`;
}

/** `parts` are the hashes of the parts that follow these rows. */
export function renderShell(
  { head, fingerprints, url }: PageOwner,
  rows: readonly Row[],
  parts: readonly string[],
): string {
  const { provider: user, sequence } = head;
  const sections = Object.entries(SECTIONS).map(([type, title]) => {
    const own = rows.filter(({ path }) => typeOf(path) === type).map(({ markup }) => new Markup(markup));
    return html`<section id="${type}"${own.length === 0 && ' hidden'}><h2>${title}</h2><div class="list">${own}</div></section>`;
  });
  const policy = `default-src 'none'; img-src data:; style-src ${allowed(STYLE)}; script-src 'self' ${allowed(SCRIPT)}`;
  return html`<!doctype html>
    <html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1">
    <meta http-equiv="Content-Security-Policy" content="${policy}"><link rel="icon" href="data:,">
    <title>${user}: a Genode depot</title><style>${new Markup(STYLE)}</style></head>
    <body><header><h1>${user}</h1>
    <p>A Genode depot, in its catalog number ${sequence}. The lists give the size to download.</p>${expiryMarkup(head)}
    <dl><dt>Fingerprint</dt><dd>${fingerprints.map(copyable)}</dd>
    <dt>Key</dt><dd>Before you trust <a href="pubkey" download="pubkey">pubkey</a>, check its fingerprint with ${user}: this page is not signed.</dd>
    <dt>Trust it</dt><dd>${trustCommand(user, fingerprints, url, true)}</dd></dl></header>
    <noscript><p>Without scripts this page cannot tell its own address. After <code>--url</code>, write that of the folder above it.
    It also shows only its first archives; <code>depot ls --remote ${shellWord(user)}</code> lists all.</p></noscript>
    <nav hidden><input type="search" placeholder="Name, path, service, word or URN" aria-label="Search"><span id="count" role="status"></span></nav>
    <p id="lost" class="alert" hidden>A part of this page could not be loaded, perhaps because the depot has changed. Reload the page.</p>
    <main data-parts="${parts.join(' ')}">${sections}</main><div id="end"></div>
    <script>${new Markup(SCRIPT)}</script></body></html>
  `.text;
}
