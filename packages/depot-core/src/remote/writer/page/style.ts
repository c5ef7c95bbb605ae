// The style of a provider's page.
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
header>p,dt,figcaption,th,#count,.about,.version,.size,.sizes{color:var(--soft)}
header>p{margin:0 0 1rem}
dl,.list{margin:0;background:var(--card);border:1px solid var(--line);border-radius:8px}
dl{display:grid;grid-template-columns:auto minmax(0,1fr);gap:.5rem 1rem;padding:1rem;align-items:baseline}
dd{margin:0}
.copy{display:flex;gap:.5rem;align-items:baseline;justify-content:space-between}
.copy code{min-width:0}
td .copy code{word-break:break-all}
button{flex:none;padding:0 .5rem;border:1px solid var(--line);border-radius:5px;background:var(--page);color:var(--ink);font:12px/1.7 system-ui,sans-serif;cursor:pointer}
button:hover{border-color:var(--link)}
nav{display:flex;gap:1rem;align-items:center;margin-top:1.5rem}
input{flex:1;min-width:0;padding:.55rem .8rem;border:1px solid var(--line);border-radius:8px;background:var(--card);color:inherit;font:inherit}
details:not([hidden])~details{border-top:1px solid var(--line)}
summary{display:flex;gap:.75rem;align-items:baseline;padding:.45rem 1rem;cursor:pointer}
summary::before{content:"\\25B8";color:var(--soft)}
[open]>summary::before{content:"\\25BE"}
summary b{font-weight:600;overflow-wrap:anywhere}
.about{flex:1;min-width:0;white-space:nowrap;overflow:hidden;text-overflow:ellipsis}
.version,.size{white-space:nowrap;font-variant-numeric:tabular-nums}
.size{min-width:5rem;text-align:right}
details>div{display:grid;grid-template-columns:minmax(0,1fr);gap:.9rem;padding:.4rem 1rem 1rem 2.2rem}
details .sizes{margin:.15rem 0 0;font-size:13px}
.services{padding:0;border:0;gap:.3rem 1rem;grid-template-columns:auto minmax(0,1fr)}
.services span{display:inline-block;margin:1px 0;padding:0 .5rem;border-radius:1rem;background:var(--other);font-size:13px;overflow-wrap:anywhere}
.alert,header>.alert{padding:.6rem 1rem;border-radius:8px;background:var(--api);color:var(--ink)}
details p{margin:0 0 .25rem}
#count{white-space:nowrap}
pre,details>div>div>.copy{margin:0;padding:.5rem .75rem;border-radius:6px;background:var(--page)}
pre{max-height:18rem;overflow:auto;white-space:pre-wrap}
table{width:100%;table-layout:fixed;border-collapse:collapse}
th{font-size:12px;font-weight:500;text-align:left}
th:first-child{width:9rem}
td{padding:.15rem .5rem .15rem 0;vertical-align:baseline;overflow-wrap:anywhere}
figure{margin:0;overflow-x:auto}
figcaption{font-size:12px}
svg path{fill:none;stroke:var(--soft);opacity:.55}
svg rect{fill:var(--other);stroke:var(--line)}
svg text{fill:var(--ink)}
svg a:hover rect{stroke:var(--link)}
.pkg rect{fill:var(--pkg)}.src rect{fill:var(--src)}.api rect{fill:var(--api)}.raw rect{fill:var(--raw)}
.foreign rect{fill:var(--card);stroke:var(--soft);stroke-dasharray:3}
@media(max-width:40rem){body{padding:1rem .6rem 3rem}header dl{grid-template-columns:minmax(0,1fr);gap:.2rem}
summary{flex-wrap:wrap;gap:0 .5rem;padding:.55rem .75rem}summary b{flex:1;min-width:5rem}.size{min-width:3.5rem}
.version,.size{font-size:13px}.version{white-space:normal;overflow-wrap:anywhere}.about{order:1;flex:0 0 100%;padding-left:1rem;font-size:13px}
details>div{padding:.4rem .75rem 1rem}button{padding:.25rem .6rem}input{font-size:16px}
table{font-size:13px}th:first-child{width:5.5rem}}
`;
