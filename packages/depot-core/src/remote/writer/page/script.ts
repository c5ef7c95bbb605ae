// The script of a provider's page. It loads the parts that are shown or searched, and adds copying.
import { SECTIONS } from './parts.js';

export const SCRIPT = `
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const [search, count, more] = all('input, #count, #more');
const lists = all('.list');
const [STEP, AT_ONCE] = [150, 6];
let [limit, round] = [STEP, 0];

function loaded(value) { document.currentScript.value = value; }
const files = new Map();
function load(name) {
  if (!files.has(name)) files.set(name, new Promise((done) => {
    const script = Object.assign(document.createElement('script'), { src: 'page/' + name + '.js' });
    script.onload = script.onerror = () => done(script.value);
    document.head.append(script);
  }));
  return files.get(name);
}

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
function addButtons(within) {
  for (const code of all('.copy code', within)) {
    const button = Object.assign(document.createElement('button'), { type: 'button', textContent: 'Copy' });
    button.addEventListener('click', () => copy(code, button));
    code.after(button);
  }
}

const entries = new Map();
function entryOf([key, markup]) {
  if (!entries.has(key)) {
    const node = Object.assign(document.createElement('template'), { innerHTML: markup }).content.firstChild;
    const texts = all('b, .about, .services span, td:first-child, pre', node).map((part) => part.textContent);
    const urns = all('td code', node).map((part) => part.textContent);
    node.open = document.getElementById(node.id)?.open ?? false;
    addButtons(node);
    entries.set(key, { node, list: key[0], text: [node.id, ...texts].join(' ').toLowerCase(), urns: urns.join(' ').toLowerCase() });
  }
  return entries.get(key);
}
function place(found, status) {
  for (const [digit, list] of lists.entries()) {
    const nodes = found.filter((entry) => entry.list == digit).map(({ node }) => node);
    if (nodes.length !== list.children.length || nodes.some((node, at) => node !== list.children[at])) list.replaceChildren(...nodes);
    list.parentNode.hidden = nodes.length === 0;
  }
  count.textContent = status;
}

async function show() {
  const own = ++round;
  const bounds = await load('parts');
  if (!bounds) return;
  const words = search.value.toLowerCase().split(/\\s+/);
  const matches = ({ text, urns }) => words.every((word) => (word.startsWith('urn:') ? urns : text).includes(word));
  const found = [];
  let [at, lost] = [0, false];
  for (; at < bounds.length && found.length <= limit; at += AT_ONCE) {
    const parts = await Promise.all(bounds.slice(at, at + AT_ONCE).map(([, part]) => load(part)));
    if (own !== round) return;
    lost ||= parts.includes(undefined);
    found.push(...parts.flatMap((rows) => rows ?? []).map(entryOf).filter(matches));
    if (at + AT_ONCE < bounds.length) place(found.slice(0, limit), 'Loading');
  }
  more.hidden = found.length <= limit;
  const status = !more.hidden ? 'The first ' + limit : found.length ? found.length + ' shown' : 'Nothing matches';
  place(found.slice(0, limit), status + (lost ? '; a part is missing' : ''));
}

async function reveal() {
  const id = decodeURIComponent(location.hash.slice(1));
  const bounds = id && !document.getElementById(id) && (await load('parts'));
  if (bounds) {
    const key = ${JSON.stringify(Object.keys(SECTIONS))}.indexOf(id.split('/')[1]) + id;
    const row = (await load(bounds.findLast(([least]) => least <= key)[1]))?.find(([other]) => other === key);
    if (!row) return;
    round++;
    [search.value, more.hidden] = [id, true];
    place([entryOf(row)], '1 shown');
  }
  const entry = document.getElementById(id);
  if (entry) entry.open = true;
  entry?.scrollIntoView();
}

addButtons(document);
search.addEventListener('input', () => { limit = STEP; show(); });
more.addEventListener('click', () => { limit += STEP; show(); });
addEventListener('hashchange', reveal);
load('parts').then((bounds) => { document.querySelector('nav').hidden = !bounds; });
load('head').then((number) => { if (number) document.getElementById('sequence').textContent = ', in its catalog number ' + number; });
show().then(reveal);
`;
