import { Markup } from "./markup.js";

export const STYLE = new Markup(`
:root { color-scheme: light dark; --page: #fff; --text: #1c1917; --dim: #57534e; --soft: #f0eeec; --bar: #c2410c; --good: #166534; }
@media (prefers-color-scheme: dark) {
  :root { --page: #171412; --text: #eeebe8; --dim: #b0a9a3; --soft: #2e2a27; --bar: #fb923c; --good: #86efac; }
}
body { font: 15px/1.5 system-ui, sans-serif; color: var(--text); background: var(--page); max-width: 56rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere; }
h1 { font-size: 1.5rem; margin-bottom: 0; }
h2 { font-size: 1.2rem; margin: 2.5rem 0 0; padding-top: 1rem; border-top: 1px solid var(--soft); }
h3 { font-size: 1rem; }
a { color: inherit; }
p { margin: .3rem 0; }
ol, ul { list-style: none; padding: 0; }
ol > li { margin-bottom: 1.4rem; }
.collections > li { margin-bottom: .6rem; }
.row { display: flex; flex-wrap: wrap; justify-content: space-between; gap: 0 1rem; }
.count { font-variant-numeric: tabular-nums; }
.track { background: var(--soft); border-radius: 3px; margin: .2rem 0; }
.bar { background: var(--bar); height: .5rem; min-width: 3px; border-radius: 3px; }
.bar.none { min-width: 0; }
.values { display: flex; flex-wrap: wrap; gap: .3rem; margin: .5rem 0; font-size: .9rem; }
.values li { background: var(--soft); border-radius: 4px; padding: .1rem .5rem; }
.row span, code { white-space: pre-wrap; }
.values code { unicode-bidi: isolate; }
.values .count, .detail, summary { color: var(--dim); font-size: .87rem; }
.fixes { font-size: .9rem; }
.good { color: var(--good); }
summary { cursor: pointer; }
code, pre { font-family: ui-monospace, monospace; font-size: .92em; }
pre { background: var(--soft); padding: .5rem; margin: .3rem 0; white-space: pre-wrap; user-select: all; }
`);
