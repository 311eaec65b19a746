// An auditor's report as one HTML page, which loads nothing and runs no script.
import { html, raw } from "hono/html";
import { plural } from "../text.ts";
import { UNKNOWN_KINDS } from "../unknowns/unknown.ts";
import { type Markup, text, time } from "./markup.ts";
import type { Report } from "./report.ts";
import type { RowOf } from "./rows.ts";
import {
  acceptances,
  actions,
  blindTimes,
  covered,
  outsiders,
  seriousChanges,
  verification,
} from "./sections.ts";
import { STYLE } from "./style.ts";

/** The list of calendars comes last, as it can be far the longest. */
const SECTIONS = [blindTimes, outsiders, seriousChanges, acceptances, actions, verification, covered];

export async function renderReport(report: Report): Promise<string> {
  const { internalDomains, now, since, until } = report;
  const sections = SECTIONS.map((section) => section(report));
  const page = html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Calendar access report, ${since.slice(0, 10)} to ${until.slice(0, 10)}</title>
<style>${raw(STYLE)}</style>
</head>
<body><main>
<h1>Calendar access report</h1>
<p>For ${text(internalDomains.join(", "))}, from ${time(since)} to ${time(until)}.
Made by aclwatch at ${time(now)}. All times are UTC.</p>
<dl>${sections.map(({ title, gist }, index) => html`<dt><a href="#s${index}">${title}</a></dt><dd>${gist}</dd>\n`)}</dl>
${cautions(report)}
${sections.map(({ title, body }, index) => html`<section><h2 id="s${index}">${title}</h2>\n${body}</section>\n`)}
</main></body>
</html>
`;
  return (await page).toString();
}

function cautions({ all }: Report): Markup | "" {
  const rank = ({ kind }: RowOf<"warning">): number =>
    kind ? UNKNOWN_KINDS.indexOf(kind) : UNKNOWN_KINDS.length;
  const worstFirst = all("warning").toSorted((a, b) => rank(a) - rank(b));
  const texts = [...new Set(worstFirst.map((warning) => warning.text))];
  if (texts.length === 0) return "";
  const items = texts.map((each) => html`<li>${text(each)}</li>\n`);
  return html`<section><h2>${plural(texts.length, "caution")}</h2>\n<ul>${items}</ul></section>`;
}
