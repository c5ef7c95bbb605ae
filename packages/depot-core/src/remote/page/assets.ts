// The style and the script of a provider's page. The page reads well without the script, which adds search and copying.
export const STYLE = `
:root{color-scheme:light dark;--page:#f6f7f9;--card:#fff;--ink:#1b2230;--soft:#5b6577;--line:#d9dee7;--link:#1d5bc4;
--pkg:#d9e7ff;--src:#d8f2e1;--api:#fbeccb;--raw:#f0e0f7;--other:#e6e9ef;--mono:ui-monospace,"DejaVu Sans Mono",Menlo,monospace}
@media(prefers-color-scheme:dark){:root{--page:#12161d;--card:#1a202a;--ink:#e4e8ef;--soft:#9aa5b8;--line:#323b4a;
--link:#8db6ff;--pkg:#203a66;--src:#1c4630;--api:#54421a;--raw:#472a55;--other:#2b3340}}
*{box-sizing:border-box}
[hidden]{display:none!important}
body{margin:0 auto;max-width:64rem;padding:2rem 1rem 4rem;background:var(--page);color:var(--ink);font:15px/1.5 system-ui,sans-serif}
h1{margin:0;font-size:2rem;overflow-wrap:anywhere}
h2{margin:1.75rem 0 .5rem;font-size:1.1rem}
a{color:var(--link)}
code,pre,svg text{font:12px/1.6 var(--mono)}
code{overflow-wrap:anywhere}
header>p,dt,figcaption,th,#count,.about,.version,.size{color:var(--soft)}
header>p{margin:0 0 1rem}
dl,.list{margin:0;background:var(--card);border:1px solid var(--line);border-radius:8px}
dl{display:grid;grid-template-columns:auto minmax(0,1fr);gap:.5rem 1rem;padding:1rem;align-items:baseline}
dd{margin:0}
.copy{display:flex;gap:.5rem;align-items:baseline;justify-content:space-between}
td .copy code{white-space:nowrap;overflow:hidden;text-overflow:ellipsis}
button{flex:none;padding:0 .5rem;border:1px solid var(--line);border-radius:5px;background:var(--page);color:var(--ink);font:12px/1.7 system-ui,sans-serif;cursor:pointer}
button:hover{border-color:var(--link)}
nav{position:sticky;top:0;z-index:1;display:flex;gap:1rem;align-items:center;margin-top:1rem;padding:.5rem 0;background:var(--page)}
input{flex:1;min-width:0;padding:.55rem .8rem;border:1px solid var(--line);border-radius:8px;background:var(--card);color:inherit;font:inherit}
details{scroll-margin-top:4rem}
details+details{border-top:1px solid var(--line)}
summary{display:flex;gap:.75rem;align-items:baseline;padding:.45rem 1rem;cursor:pointer}
summary::before{content:"\\25B8";color:var(--soft)}
[open]>summary::before{content:"\\25BE"}
summary b{font-weight:600;overflow-wrap:anywhere}
.about{flex:1;min-width:0;white-space:nowrap;overflow:hidden;text-overflow:ellipsis}
.version,.size{white-space:nowrap;font-variant-numeric:tabular-nums}
.size{min-width:5rem;text-align:right}
details>div{display:grid;grid-template-columns:minmax(0,1fr);gap:.9rem;padding:.4rem 1rem 1rem 2.2rem}
pre,details>div>.copy{margin:0;padding:.5rem .75rem;border-radius:6px;background:var(--page)}
pre{max-height:18rem;overflow:auto;white-space:pre-wrap}
table{width:100%;table-layout:fixed;border-collapse:collapse}
th{font-size:12px;font-weight:500;text-align:left}
th:first-child{width:22%}
th:nth-child(2){width:7rem}
td{overflow-wrap:anywhere}
figure{margin:0;overflow-x:auto}
figcaption{font-size:12px}
svg path{fill:none;stroke:var(--soft);opacity:.55}
svg rect{fill:var(--other);stroke:var(--line)}
svg text{fill:var(--ink)}
svg a:hover rect{stroke:var(--link)}
.pkg rect{fill:var(--pkg)}.src rect{fill:var(--src)}.api rect{fill:var(--api)}.raw rect{fill:var(--raw)}
.foreign rect{fill:var(--card);stroke:var(--soft);stroke-dasharray:3}
@media(max-width:40rem){.about{visibility:hidden}dl{grid-template-columns:minmax(0,1fr);gap:.2rem}details>div{padding-left:1rem}}
`;

export const SCRIPT = `
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const search = document.querySelector('input');
const entries = all('details').map((entry) => [entry, (entry.id + ' ' + all('summary, td, pre', entry).map((part) => part.textContent).join(' ')).toLowerCase()]);
function filter() {
  const words = search.value.toLowerCase().split(/\\s+/);
  const isIn = (text, word) => (word.startsWith('urn:') ? text : text.replace(/urn:\\S+/g, '')).includes(word);
  for (const [entry, text] of entries) entry.hidden = !words.every((word) => isIn(text, word));
  for (const section of all('section')) section.hidden = !section.querySelector('details:not([hidden])');
  const shown = entries.filter(([entry]) => !entry.hidden).length;
  document.getElementById('count').textContent = shown === 0 ? 'Nothing matches' : shown + ' of ' + entries.length;
}
function reveal() {
  const entry = all('details').find(({ id }) => '#' + encodeURI(id) === location.hash);
  if (!entry) return;
  if (entry.hidden) search.value = '';
  filter();
  entry.open = true;
  entry.scrollIntoView();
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
for (const code of all('.copy code')) {
  const button = Object.assign(document.createElement('button'), { type: 'button', textContent: 'Copy' });
  button.addEventListener('click', () => copy(code, button));
  code.after(button);
}
search.addEventListener('input', filter);
addEventListener('hashchange', reveal);
document.querySelector('nav').hidden = false;
filter();
reveal();
`;
