// The page of `audit --html`. It is one file, loads nothing, and runs no script.
import { issueLabel } from "../../messages/text/issue-lines.js";
import { literal } from "../../mongo/bson/literal.js";
import { shellText } from "../../mongo/bson/shell-text.js";
import { type Content, html, type Markup } from "./markup.js";
import { STYLE } from "./page-style.js";
import {
  type AuditGroup,
  type AuditResult,
  type AuditShare,
  type CountedValue,
  type Fixable,
  summedResults,
  type ValueList,
} from "./result.js";
import { formatCount, mendableLines, percent, shortenValues, totalsLine, withCommas } from "./text.js";

export interface PageContent {
  /** The database, or the one collection. */
  readonly subject: string;
  readonly isDatabase: boolean;
  /** Which documents were audited, under which validators. */
  readonly scope: string;
  readonly collections: readonly (AuditResult & { name: string })[];
  /** The field of the breakdown. */
  readonly by?: string;
  /** Sentences about what the page leaves out. */
  readonly notes?: readonly string[];
}

type Audited = PageContent["collections"][number];

const VALUES_SHOWN = 12;

const getInvalidShare = ({ invalid, total }: AuditResult) => (total === 0 ? 0 : invalid / total);

function drawBar(label: Content, count: number, whole: number, countText: string): Markup {
  const width = whole === 0 ? 0 : ((100 * count) / whole).toFixed(2);
  return html`<div class="row"><span>${label}</span><span class="count">${countText}</span></div>
<div class="track"><div class="${count === 0 ? "bar none" : "bar"}" style="width: ${width}%"></div></div>`;
}

function drawValues({ values, others }: ValueList): Markup {
  const drawValue = (one: CountedValue) =>
    html`<li><code>${one.value}</code> <span class="count">${one.isLowerBound ? "" : "× "}${formatCount(one)}</span></li>`;
  const more = others > 0 && html`<li><span class="count">and ${withCommas(others)} more</span></li>`;
  return html`<ul class="values">${values.map(drawValue)}${more}</ul>`;
}

function drawFixes({ lossless, guess }: Fixable, count: number): Markup {
  const countText = (part: number) => (part === count && count > 1 ? "all" : withCommas(part));
  const none = count - lossless - guess;
  const parts = [
    lossless > 0 && html`<span class="good">has a lossless fix for ${countText(lossless)}</span>`,
    guess > 0 && html`has a guess for ${countText(guess)}`,
    none > 0 && html`needs a fix from you for ${countText(none)}`,
  ].filter((part) => part !== false);
  return html`<p class="fixes"><code>repair</code> ${parts.map((part, index) => [index > 0 && "; ", part])}.</p>`;
}

function drawQueries({ filter, exampleIds }: AuditGroup): Content {
  if (!filter && exampleIds.length === 0) return undefined;
  return html`<details><summary>${filter ? "Filter that finds them" : "Examples"}</summary>
${filter && html`<pre>${shellText(filter)}</pre>`}
${exampleIds.length > 0 && html`<p class="detail">For example, _id <code>${exampleIds.map(shellText).join(", ")}</code></p>`}</details>`;
}

function drawCause(group: AuditGroup, { invalid, total }: AuditResult): Markup {
  const { keyword, path, message, count, hint, found, fixable } = group;
  const label = html`<b><code>${issueLabel({ keyword, path, message })}</code></b> ${message}`;
  return html`<li>${drawBar(label, count, invalid, `${withCommas(count)} (${percent(count, total)})`)}
${found && drawValues(shortenValues(found, VALUES_SHOWN))}
${fixable && drawFixes(fixable, count)}
${hint && html`<p class="detail">Hint: ${hint}</p>`}
${drawQueries(group)}</li>
`;
}

function drawShare({ value, total, invalid }: AuditShare, result: AuditResult): Markup {
  const label = html`<code>${value === null ? "null or missing" : literal(value)}</code>`;
  const countText = `${withCommas(invalid)}${total === undefined ? "" : ` of ${withCommas(total)}`} invalid`;
  return html`<li>${drawBar(label, invalid, total ?? result.invalid, countText)}</li>\n`;
}

function drawDetails(result: AuditResult, by: string | undefined): Markup {
  const { groups, breakdown = [] } = result;
  const shares = breakdown.map((share) => drawShare(share, result));
  return html`${mendableLines(result).map((line) => html`<p>${line}</p>`)}
<ol class="causes">${groups.map((group) => drawCause(group, result))}</ol>
${shares.length > 0 && html`<h3>By <code>${by}</code></h3><ol class="breakdown">${shares}</ol>`}`;
}

/** A summary with the worst collection first, and a section for each that has invalid documents. */
function drawDatabase({ collections, by }: PageContent): Markup {
  const ranked = collections.toSorted((left, right) => getInvalidShare(right) - getInvalidShare(left));
  const drawRow = (one: Audited, index: number) => {
    const label = one.invalid > 0 ? html`<a href="#c${index}">${one.name}</a>` : one.name;
    return html`<li>${drawBar(html`<b>${label}</b>`, one.invalid, one.total, totalsLine(one))}</li>\n`;
  };
  const drawSection = (one: Audited, index: number) =>
    one.invalid > 0 &&
    html`<section id="c${index}"><h2>${one.name}</h2><p><b>${totalsLine(one)}</b></p>${drawDetails(one, by)}</section>\n`;
  return html`<ol class="collections">${ranked.map(drawRow)}</ol>\n${ranked.map(drawSection)}`;
}

const HOW_TO_READ = html`<h2>How to read this</h2>
<p>A cause's full bar is all the invalid documents of its collection. A document can have several causes, and
<code>repair</code> writes it once each has a fix. Run <code>repair</code> with <code>--draft fixes.yaml</code> to get the
guesses and the other fixes as a file to choose from.</p>`;

export function drawAuditPage(content: PageContent): string {
  const { subject, isDatabase, scope, collections, by, notes = [] } = content;
  const all = summedResults(collections);
  return html`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>Audit of ${subject}</title>
<style>${STYLE}</style>
<h1>Audit of ${subject}</h1>
<p><b>${totalsLine(all)}</b>, ${scope}.</p>
${notes.map((note) => html`<p class="detail">${note}</p>`)}
${isDatabase ? drawDatabase(content) : collections.map((one) => drawDetails(one, by))}
${all.invalid > 0 && HOW_TO_READ}
</html>
`.text;
}
