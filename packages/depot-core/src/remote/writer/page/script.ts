// The script of a provider's page. Rows are only ever appended, as the visitor scrolls, searches or follows a link, and
// a search only hides rows. So no row loses its place, its focus or what was opened in it.
import { ARCHES } from '../../../archive/path.js';

export const SCRIPT = String.raw`
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const one = (id) => document.getElementById(id);
const [search] = all('input');
const waiting = all('main')[0].dataset.parts.match(/\w+/g) ?? [];
const [FIRST_ROWS, PARTS_AT_ONCE] = [150, 6];
const rows = [];

// The depot is the folder above the page. Nothing in the address may mean anything to a shell.
const depot = new URL('..', location.href);
depot.username = depot.password = '';
const address = depot.href.replace(/(?<!\/)\/$/, '').replaceAll("'", '%27');
const here = /^[\w@%+=:,./-]+$/.test(address) ? address : "'" + address + "'";

async function copy(code, button) {
  try {
    await navigator.clipboard.writeText(code.textContent);
  } catch {
    getSelection().selectAllChildren(code);
    document.execCommand('copy');
  }
  button.textContent = 'Copied';
  setTimeout(() => { button.textContent = 'Copy'; }, 1500);
}
function prepare(node) {
  for (const place of all('.here', node)) place.textContent = here;
  for (const code of all('.copy code', node)) {
    const button = Object.assign(document.createElement('button'), { type: 'button', textContent: 'Copy' });
    button.addEventListener('click', () => copy(code, button));
    code.after(button);
  }
}
function addRow(node) {
  const texts = (selector) => all(selector, node).map((part) => part.textContent);
  const words = [...texts('td:first-child').map((version) => node.id + '/' + version + '/'), ...texts('.found')];
  const family = texts('.older').length > 0 && node.id.toLowerCase() + '/';
  rows.push({ node, family, words: words.join(' ').toLowerCase(), urns: texts('td code').join(' ').toLowerCase() });
  prepare(node);
}

function filter() {
  // A pkg may be named with an arch, and a path may end in a version that is too old to be listed.
  const wanted = search.value.toLowerCase().replace(/\bpkg\/(${ARCHES.join('|')})\//g, 'pkg/').split(/\s+/);
  for (const { node, family, words, urns } of rows)
    node.hidden = !wanted.every((word) => (word.startsWith('urn:') ? urns : words).includes(word) || (family && word.startsWith(family)));
  for (const section of all('section')) section.hidden = !section.querySelector('details:not([hidden])');
  const shown = rows.filter(({ node }) => !node.hidden).length;
  const ofAll = shown > 0 ? shown + ' shown' : 'Nothing matches';
  one('count').textContent = waiting.length === 0 ? ofAll : search.value ? 'Searching' : 'The first ' + shown;
}

function loaded(part) { document.currentScript.value = part; }
const asked = {};
const load = (hash) => asked[hash] ??= new Promise((done) => {
  const script = Object.assign(document.createElement('script'), { src: 'page/' + hash + '.js' });
  script.onload = script.onerror = () => done(script.value);
  document.head.append(script);
});
let loading = Promise.resolve();
const loadWhile = (isNeeded) => (loading = loading.then(async () => {
  while (waiting.length > 0 && isNeeded()) {
    const parts = await Promise.all(waiting.slice(0, PARTS_AT_ONCE).map(load));
    // A part that only names others gives its place to them, and what follows it has to wait for their rows.
    const inner = parts.findIndex((part) => part?.children);
    if (inner >= 0) parts.length = inner + 1;
    waiting.splice(0, parts.length, ...(parts[inner]?.children.map(({ hash }) => hash) ?? []));
    if (parts.includes(undefined)) one('lost').hidden = false;
    for (const { path, markup } of parts.flatMap((part) => part?.rows ?? [])) {
      const list = one(path.split('/')[1]).lastChild;
      list.insertAdjacentHTML('beforeend', markup);
      addRow(list.lastChild);
    }
    filter();
  }
}));
const isShort = () => search.value || rows.length < FIRST_ROWS || one('end').getBoundingClientRect().top < 3 * innerHeight;

// Each entry of the history has the search and the row that the visitor left it with.
async function show() {
  const id = history.state?.row ?? decodeURIComponent(location.hash.slice(1));
  search.value = history.state?.search ?? '';
  filter();
  await loadWhile(() => id && !one(id));
  const row = one(id);
  if (row?.matches('details')) {
    row.open = true;
    row.firstElementChild.focus({ preventScroll: true });
    row.scrollIntoView();
  }
  loadWhile(isShort);
}
addEventListener('click', (event) => {
  const link = event.target.closest('details a');
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  history.replaceState({ search: search.value, row: link.closest('details').id }, '');
  history.pushState(null, '', link.getAttribute('href'));
  show();
});
addEventListener('popstate', show);
addEventListener('scroll', () => loadWhile(isShort));
search.addEventListener('input', () => { filter(); loadWhile(isShort); });

if (new Date(all('time')[0]?.dateTime) <= Date.now()) [one('valid').hidden, one('expired').hidden] = [true, false];
prepare(all('header')[0]);
all('details').forEach(addRow);
all('nav')[0].hidden = false;
show();
`;
