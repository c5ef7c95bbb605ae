// <user>/index.html: how to trust the provider, and the first entries. Its script loads the others.
import { createHash } from 'node:crypto';
import { STYLE } from './assets.js';
import { copyable, html, Markup, shellWord } from './markup.js';
import { type Row, SECTIONS } from './parts.js';
import { SCRIPT } from './script.js';

export interface PageOwner {
  readonly user: string;
  readonly fingerprints: readonly string[];
  readonly urls: readonly string[];
}

const hashOf = (text: string): string => `'sha256-${createHash('sha256').update(text).digest('base64')}'`;

export function renderShell({ user, fingerprints, urls }: PageOwner, rows: readonly Row[]): string {
  const sections = Object.values(SECTIONS).map((title, digit) => {
    const entries = rows.filter(([key]) => key.startsWith(String(digit))).map(([, markup]) => new Markup(markup));
    return html`<section${entries.length === 0 && ' hidden'}><h2>${title}</h2><div class="list">${entries}</div></section>`;
  });
  const policy = `default-src 'none'; img-src data:; style-src ${hashOf(STYLE)}; script-src 'self' ${hashOf(SCRIPT)}`;
  const trust = ['depot', 'provider', 'add', user, ...urls.flatMap((url) => ['--url', url])];
  return html`<!doctype html>
    <html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1">
    <meta http-equiv="Content-Security-Policy" content="${policy}"><link rel="icon" href="data:,">
    <title>${user}: a Genode depot</title><style>${new Markup(STYLE)}</style></head>
    <body><header><h1>${user}</h1>
    <p>A Genode depot<span id="sequence"></span>. The lists give the size to download.</p>
    <dl><dt>Fingerprint</dt><dd>${fingerprints.map(copyable)}</dd>
    <dt>Key</dt><dd>The command below has you confirm the fingerprint of <a href="pubkey" download="pubkey">pubkey</a>. Check it with ${user}: this page is not signed.</dd>
    <dt>Trust it</dt><dd>${copyable(trust.map(shellWord).join(' '))}</dd></dl></header>
    <nav hidden><input type="search" placeholder="Name, service, word or URN" aria-label="Search"><span id="count" role="status"></span></nav>
    <main>${sections}</main><button id="more" type="button" hidden>Show more</button>
    <noscript><p>Without scripts this page shows only its first archives. <code>depot ls --remote ${shellWord(user)}</code> lists all.</p></noscript>
    <script>${new Markup(SCRIPT)}</script></body></html>
  `.text;
}
