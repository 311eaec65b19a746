import { html } from "hono/html";
import { ENDING_LABELS } from "../acceptances/ending-labels.ts";
import { describeActor, describeOurs } from "../attribution/describe-actor.ts";
import { GAP_LABELS } from "../calendars/gap-labels.ts";
import { scopeOf } from "../calendars/rule-id.ts";
import { countCalendarsAndGroups, isGroup } from "../groups/group-id.ts";
import { describeBlindness } from "../health/blindness-labels.ts";
import type { Breach } from "../history/chain.ts";
import { abilityOf, nameOf } from "../history/describe-change.ts";
import { checkedFromCut } from "../history/describe-cut.ts";
import { domainOf } from "../identity/domain.ts";
import { compareText, plural } from "../text.ts";
import { wordsFor } from "../timeline/words.ts";
import { describeEmpty, verdictOf } from "../unknowns/verdict.ts";
import { aside, type Cell, calendarCell, duration, type Markup, table, text, time } from "./markup.ts";
import { problemCount, type Report } from "./report.ts";
import type { RowOf } from "./rows.ts";

interface Section {
  title: string;
  /** Its line in the summary at the top. */
  gist: Cell;
  body: Markup;
}

function calendarOf({ names }: Report): (row: { calendarId: string }) => Markup {
  return ({ calendarId }) => calendarCell(calendarId, names.get(calendarId));
}

function sortedBy<Row>(rows: Row[], keyOf: (row: Row) => string): Row[] {
  return rows.toSorted((a, b) => compareText(keyOf(a), keyOf(b)));
}

function countOf<Row>(rows: Row[], keyOf: (row: Row) => string, noun: string): string {
  return plural(new Set(rows.map(keyOf)).size, noun);
}

export function blindTimes(report: Report): Section {
  const gaps = sortedBy(report.all("gap"), ({ since }) => since);
  // An outage opens a gap on every calendar. Those that look the same on the page share a row.
  const alike = Map.groupBy(gaps, ({ cause, reason, since, until }) =>
    [cause, reason, since.slice(0, 16), until?.slice(0, 16)].join(),
  );
  const outages = report.all("outage");
  const rows = sortedBy(
    [
      ...[...alike.values()].flatMap(([gap, ...others]) => {
        if (!gap) return [];
        const affected = [gap, ...others].map((each) => html`<div>${calendarOf(report)(each)}</div>`);
        return {
          ...gap,
          what: html`${GAP_LABELS[gap.cause]}${gap.reason && aside(text(gap.reason))}`,
          affected,
        };
      }),
      ...outages.map((outage) => ({ ...outage, ...describeBlindness(outage.part) })),
    ],
    ({ since }) => since,
  );
  const unread = report.all("calendar").filter(({ calendarId, isNew }) => isNew && !isGroup(calendarId));
  const news = unread.filter(({ seen }) => seen).length;
  const lateStarts = [
    news > 0 && `${plural(news, "calendar")} first read during the period`,
    unread.length > news && `${plural(unread.length - news, "calendar")} not read by its end`,
  ].filter(Boolean);
  return {
    title: "Blind times",
    gist: [
      plural(gaps.length, "gap"),
      ...(outages.length > 0 ? [plural(outages.length, "outage")] : []),
      ...lateStarts,
    ].join("; "),
    body: html`<p>A change that was made and undone in one of these times is in no version.
${lateStarts.length > 0 && `Nor is anything known from before a calendar was first read: ${lateStarts.join(", and ")}.`}</p>
${table(rows, "Once read, no calendar was out of sight.", {
  From: [17, ({ since }) => time(since)],
  To: [
    17,
    ({ since, until }) => (until ? html`${time(until)}${aside(duration(since, until))}` : "Not ended"),
  ],
  State: [22, ({ what }) => what],
  Affected: [44, ({ affected }) => affected],
})}`,
  };
}

/** An empty section is an all-clear only if the report has no unknown. */
function emptiness(report: Report, allClear: string): { gist: string; text: string } {
  const unknowns = [
    ...report.all("gap"),
    ...report.all("outage"),
    ...report.all("warning").filter(({ kind }) => kind),
  ];
  const gist = verdictOf(0, { unknowns }) === "clear" ? "None" : "None is known";
  return { gist, text: describeEmpty(allClear, { unknowns }) };
}

export function outsiders(report: Report): Section {
  const rows = sortedBy(report.all("outsider"), ({ calendarId, principal }) =>
    [principal === "public" ? "" : domainOf(principal), principal, calendarId].join(" "),
  );
  const accepted = new Set(
    report
      .all("acceptance")
      .filter(({ ended }) => !ended || ended.at > report.until)
      .map(({ calendarId, ruleId }) => `${calendarId} ${ruleId}`),
  );
  const who = ({ principal }: RowOf<"outsider">): Cell => {
    if (principal === "public") return html`<span class="bad">Anyone (public)</span>`;
    return principal.includes("@") ? text(principal) : html`Everyone at ${text(principal)}`;
  };
  const notes = ({ calendarId, lastKnown, ruleId }: RowOf<"outsider">): Markup[] => [
    ...(accepted.has(`${calendarId} ${ruleId}`) ? [aside("accepted")] : []),
    ...(lastKnown ? [aside("as last seen, before a blind time")] : []),
  ];
  const calendars = countOf(rows, ({ calendarId }) => calendarId, "calendar");
  const empty = emptiness(report, "No outsider had access.");
  return {
    title: "Outsiders' access",
    gist:
      rows.length > 0
        ? `${countOf(rows, ({ principal }) => principal, "outsider")} on ${calendars}`
        : empty.gist,
    body: html`<p>At the period's end, each with their highest role, whether or not the policy allows it.</p>
${table(rows, empty.text, {
  Outsider: [27, who],
  Calendar: [30, calendarOf(report)],
  Could: [20, (row) => html`${text(abilityOf(row.role))}${notes(row)}`],
  Through: [23, ({ through }) => (through.length > 0 ? text(through.join(", in ")) : "a rule")],
})}`,
  };
}

export function seriousChanges(report: Report): Section {
  const rows = sortedBy(report.all("change"), ({ observedAt }) => observedAt);
  const what = (row: RowOf<"change">): string => wordsFor(row.calendarId).change(row);
  const who = (row: RowOf<"change">): string =>
    row.action ? describeOurs(row) : row.actor ? describeActor(row.actor) : "someone unknown";
  const howLong = ({ observedAt, stood }: RowOf<"change">): Cell => {
    if (!stood) return html`Not known${aside("only Google's audit log saw it")}`;
    const length = duration(observedAt, stood.until);
    return stood.ended
      ? html`${length}${aside(html`until ${time(stood.until)}`)}`
      : html`<span class="bad">Not ended</span>${aside(html`${length} at its last check, ${time(stood.until)}`)}`;
  };
  const standing = rows.filter(({ stood }) => stood && !stood.ended).length;
  const empty = emptiness(report, "There was no serious change.");
  return {
    title: "Serious changes",
    gist: rows.length > 0 ? `${plural(rows.length, "change")}, ${standing || "none"} not ended` : empty.gist,
    body: html`<p>Those that the policy judged high or critical when they were seen. One stands until its rule is removed
or lowered, or its member leaves, even if that is after the period. What was already shared when a
calendar or group was first read is no change.</p>
${table(rows, empty.text, {
  Seen: [17, ({ observedAt, severity }) => html`${time(observedAt)}${aside(severity)}`],
  Calendar: [29, calendarOf(report)],
  Change: [34, (row) => html`${text(what(row))}${aside(text(`by ${who(row)}`))}`],
  Stood: [20, howLong],
})}`,
  };
}

export function acceptances(report: Report): Section {
  const rows = sortedBy(report.all("acceptance"), ({ at }) => at);
  const grant = ({ role, ruleId }: RowOf<"acceptance">): string =>
    `${nameOf(scopeOf(ruleId))} may ${abilityOf(role)}`;
  const end = ({ ended, lastDay }: RowOf<"acceptance">): Cell =>
    ended
      ? html`${time(ended.at)}${aside(ENDING_LABELS[ended.cause])}`
      : html`In force${aside(lastDay ? `through ${lastDay}` : "no last day")}`;
  return {
    title: "Acceptances",
    gist: rows.length > 0 ? `${plural(rows.length, "acceptance")} in force during the period` : "None",
    body: html`<p>Findings that someone decided to live with.</p>
${table(rows, "No finding was accepted.", {
  Accepted: [17, ({ at }) => time(at)],
  Finding: [35, (row) => html`${calendarOf(report)(row)}<div>${text(grant(row))}</div>`],
  Why: [31, ({ by, reason }) => html`${text(reason)}${aside(text(`by ${by}`))}`],
  End: [17, end],
})}`,
  };
}

export function actions(report: Report): Section {
  const rows = sortedBy(report.all("action"), ({ at }) => at).flatMap((action) =>
    action.steps.map((step) => ({ ...action, ...step })),
  );
  const done = rows.filter(({ status }) => status === "done").length;
  const role = (name: string | null): string => (name === null ? "no access" : abilityOf(name));
  const describeStep = ({ after, before, op, scope }: (typeof rows)[number]): string =>
    op === "transfer"
      ? `Handed over to ${nameOf(scope)}`
      : `${nameOf(scope)}: from “${role(before)}” to “${role(after)}”`;
  return {
    title: "What aclwatch changed",
    gist:
      rows.length > 0
        ? `${plural(done, "rule")}${done < rows.length ? `; ${rows.length - done} more not carried out` : ""}`
        : "Nothing",
    body: html`<p>Every write that it was to make at Google, and what came of it.</p>
${table(rows, "aclwatch changed nothing.", {
  When: [17, ({ at }) => time(at)],
  Calendar: [29, calendarOf(report)],
  Change: [
    38,
    (row) =>
      html`${text(describeStep(row))}${aside(text(`for ${row.by ?? "the policy"}${row.reason ? `: ${row.reason}` : ""}`))}`,
  ],
  Result: [16, ({ detail, status }) => html`${status}${detail && aside(text(detail))}`],
})}`,
  };
}

export function verification(report: Report): Section {
  const chains = report.all("chain");
  const [checkpoint] = report.all("checkpoint");
  const [cut] = report.all("cut");
  const problems = problemCount(report);
  const versions = plural(
    chains.reduce((sum, chain) => sum + chain.versions, 0),
    "version",
  );
  const verdict =
    problems > 0 ? html`<span class="bad">Failed: ${plural(problems, "problem")}</span>` : "Intact";
  const breaches = chains.flatMap((chain) => chain.breaches);
  return {
    title: "Verification",
    gist: html`${verdict} (${versions})${!checkpoint && ", but held against no checkpoint"}`,
    body: html`<p>${verdict}. The service recomputed the hash chains of the whole history, ${versions}.
${cut && checkedFromCut(Date.parse(cut.keptSince), checkpoint !== undefined)}</p>
${
  breaches.length > 0 &&
  table(breaches, "", {
    Where: [45, (breach) => placeOfBreach(report, breach)],
    Problem: [55, ({ detail }) => detail],
  })
}
${heldAgainst(checkpoint)}
<p>The digest of the history up to ${report.until}, which any later report with that end must repeat:<br>
<code>${report.digest}</code></p>`,
  };
}

function placeOfBreach(report: Report, { calendarId, version }: Breach): Cell {
  const [, kind, rest = calendarId] = /^(judgements|activity):(.*)/.exec(calendarId) ?? [];
  if (calendarId === "retention") return "Retention";
  if (kind === "activity") return html`The activity of ${text(rest)}`;
  const link = `${kind ? "judgement" : "version"} ${version}`;
  return html`${calendarOf(report)({ calendarId: rest })}${aside(link)}`;
}

function heldAgainst(checkpoint: RowOf<"checkpoint"> | undefined): Markup {
  if (!checkpoint)
    return html`<p>No checkpoint is stored, so a history that was rewritten as a whole would not show.</p>`;
  const { at, digest, intact, isStandIn } = checkpoint;
  if (!intact)
    return html`<p class="bad">The stored checkpoint of ${time(at)} has been altered:<br><code>${digest}</code></p>`;
  const standIn = html`<p>The first checkpoint after the period is older than the retention settings that have removed history
since, so the history was held against the newest checkpoint instead.</p>`;
  return html`<p>The chains and the activity were also held against the checkpoint of ${time(at)}:<br><code>${digest}</code></p>
${isStandIn && standIn}
<p>That proves something only if a summary message that you kept has the same digest. To repeat the check on your own
machine, run <code>aclwatch verify --digest</code> with it.</p>`;
}

export function covered(report: Report): Section {
  const all = report.all("calendar").flatMap((row) => (row.seen ? { ...row, seen: row.seen } : []));
  const items = all.map(({ seen: { from, to }, ...row }) => {
    const limits = [
      from > report.since && html`from ${time(from)} `,
      to < report.until && html`to ${time(to)}`,
    ];
    return html`<li>${calendarOf(report)(row)}${limits.some(Boolean) && aside(html`${limits}`)}</li>\n`;
  });
  return {
    title: "Calendars covered",
    gist: countCalendarsAndGroups(all.map(({ calendarId }) => calendarId)),
    body: html`<p>Each for the whole period unless times are given, and apart from its blind times.</p>
${items.length > 0 ? html`<ul class="columns">${items}</ul>` : html`<p class="none">No calendar was covered.</p>`}`,
  };
}
