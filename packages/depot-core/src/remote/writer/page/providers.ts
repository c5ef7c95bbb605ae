// The page at the top of a served depot that has several providers, or none.

import { html, Markup } from './markup.js';
import { STYLE } from './style.js';

export function providerList(users: readonly string[]): string {
  const links = users.map((user) => html`<li><a href="${encodeURIComponent(user)}/">${user}</a></li>`);
  const body =
    users.length > 0
      ? html`<h2>Providers</h2><ul>${links}</ul>`
      : html`<p>No provider has signed names here. Fetch a closure with <code>depot fetch URN --from URL</code>.</p>`;
  return html`<!doctype html>
    <html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1">
    <link rel="icon" href="data:,"><title>A Genode depot</title><style>${new Markup(STYLE)}</style></head>
    <body><h1>A Genode depot</h1>${body}</body></html>
  `.text;
}
