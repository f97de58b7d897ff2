import { issueLabel } from "../../messages/text/issue-lines.js";
import { literal, printable } from "../../mongo/bson/literal.js";
import { shellText } from "../../mongo/bson/shell-text.js";
import type { AuditGroup, AuditResult, AuditShare } from "./result.js";
import { mendableLines, percent, totalsLine, withCommas } from "./text.js";

/** Markup that this module wrote. Anything else that goes into a template is escaped. */
class Markup {
  constructor(readonly text: string) {}
}

type Content = Markup | string | number | undefined | readonly Content[];

function render(content: Content): string {
  if (content instanceof Markup) return content.text;
  if (Array.isArray(content)) return content.map(render).join("");
  return printable(String(content ?? "")).replace(/[&<>"']/g, (char) => `&#${char.charCodeAt(0)};`);
}

const html = (strings: TemplateStringsArray, ...contents: Content[]) =>
  new Markup(String.raw({ raw: strings }, ...contents.map(render)));

const STYLE = new Markup(`
:root { color-scheme: light dark; --bar: #c2410c; --soft: #8883; --dim: #767676; }
body { font: 15px/1.5 system-ui, sans-serif; max-width: 60rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere; }
h1 { font-size: 1.5rem; margin-bottom: 0; } h2 { font-size: 1.1rem; margin-top: 2rem; }
ol { list-style: none; padding: 0; } li { margin-bottom: 1.1rem; }
.row { display: flex; justify-content: space-between; gap: 1rem; }
.count { white-space: nowrap; font-variant-numeric: tabular-nums; }
.track { background: var(--soft); border-radius: 3px; margin: .2rem 0; }
.bar { background: var(--bar); height: .8rem; min-width: 2px; border-radius: 3px; }
.bar.none { min-width: 0; }
.detail, summary { color: var(--dim); font-size: .87rem; margin: 0; } summary { cursor: pointer; }
code, pre { font-family: ui-monospace, monospace; font-size: .9em; }
pre { background: var(--soft); padding: .5rem; white-space: pre-wrap; user-select: all; }
`);

function bar(label: Content, count: number, whole: number, countText: string): Markup {
  const width = whole === 0 ? 0 : ((100 * count) / whole).toFixed(2);
  return html`<div class="row"><span>${label}</span><span class="count">${countText}</span></div>
<div class="track"><div class="${count === 0 ? "bar none" : "bar"}" style="width: ${width}%"></div></div>`;
}

function cause(group: AuditGroup, { invalid, total }: AuditResult): Markup {
  const { keyword, path, message, count, hint, exampleIds, filter } = group;
  return html`<li>${bar(html`<b><code>${issueLabel({ keyword, path, message })}</code></b> ${message}`, count, invalid, `${withCommas(count)} (${percent(count, total)})`)}
${hint && html`<p class="detail">Hint: ${hint}</p>`}
${exampleIds.length > 0 ? html`<p class="detail">Examples: <code>${exampleIds.map(shellText).join(", ")}</code></p>` : ""}
${filter && html`<details><summary>Filter that finds them</summary><pre>${shellText(filter)}</pre></details>`}</li>
`;
}

function share({ value, total, invalid }: AuditShare, result: AuditResult): Markup {
  const countText = `${withCommas(invalid)}${total === undefined ? "" : ` of ${withCommas(total)}`} invalid`;
  return html`<li>${bar(html`<code>${value === null ? "null or missing" : literal(value)}</code>`, invalid, total ?? result.invalid, countText)}</li>\n`;
}

/** One page that needs nothing else, and runs no script. */
export function auditHtml(
  result: AuditResult,
  { namespace, scope, by }: { namespace: string; scope: string; by?: string },
): string {
  const { groups, breakdown } = result;
  const causes = html`<h2>Causes</h2>
<p class="detail">A full bar is all the invalid documents. A document can have several causes.</p>
<ol id="causes">${groups.map((group) => cause(group, result))}</ol>`;
  return html`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>Audit of ${namespace}</title>
<style>${STYLE}</style>
<h1>Audit of ${namespace}</h1>
<p><b>${totalsLine(result)}</b>, ${scope}. ${mendableLines(result).join(" ")}</p>
${groups.length > 0 ? causes : ""}
${breakdown && html`<h2>By <code>${by}</code></h2><ol id="breakdown">${breakdown.map((one) => share(one, result))}</ol>`}
</html>
`.text;
}
