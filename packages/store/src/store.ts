import { type Acceptance, acceptanceSchema } from "#core/acceptances/acceptance";
import { type Activity, activitySchema } from "#core/activity/activity";
import { type Alert, alertSchema, type Outage, outageSchema } from "#core/alerts/alert";
import { type Attribution, attributionSchema, type Entry, entrySchema } from "#core/attribution/audit-entry";
import { type Session, sessionSchema } from "#core/auth/session";
import { type Token, tokenSchema } from "#core/auth/token";
import { type Calendar, calendarSchema, dueAt } from "#core/calendars/calendar";
import { isGroup } from "#core/groups/group-id";
import { type Health, healthSchema } from "#core/health/problem";
import { type Content, contentSchema } from "#core/history/version";
import { type JudgementContent, judgementContentSchema } from "#core/judgements/judgement";
import { type Account, accountSchema } from "#core/people/account";
import { type Rebuild, rebuildSchema } from "#core/rebuild/rebuild";
import { type Selftest, selftestSchema } from "#core/selftest/selftest";
import { type Action, actionSchema } from "#core/undo/action";
import { Changes } from "./records/changes.ts";
import { Checkpoints } from "./records/checkpoints.ts";
import { Findings } from "./records/findings.ts";
import { Gaps } from "./records/gaps.ts";
import { Members } from "./records/members.ts";
import { Outboxes } from "./records/outboxes.ts";
import { Progress } from "./records/progress.ts";
import { SearchRows } from "./records/search-rows.ts";
import { Tallies } from "./records/tallies.ts";
import { Chain } from "./table/chain.ts";
import { Items } from "./table/items.ts";
import { newestFirst, Records } from "./table/records.ts";
import type { Table } from "./table/table.ts";

/** Groups are stored among the calendars, but have a list of their own. */
export const GROUPS = "GROUPS";

export interface Store {
  acceptances: Records<Acceptance>;
  accounts: Records<Account>;
  actions: Records<Action>;
  activity: Records<Activity>;
  alerts: Records<Alert>;
  attributions: Records<Attribution>;
  calendars: Records<Calendar>;
  entries: Records<Entry>;
  changes: Changes;
  checkpoints: Checkpoints;
  findings: Findings;
  gaps: Gaps;
  judgements: Chain<JudgementContent>;
  members: Members;
  outages: Records<Outage>;
  outboxes: Outboxes;
  health: Records<Health>;
  progress: Progress;
  rebuilds: Records<Rebuild>;
  searchRows: SearchRows;
  selftests: Records<Selftest>;
  sessions: Records<Session>;
  tallies: Tallies;
  tokens: Records<Token>;
  versions: Chain<Content>;
}

export function createStore(table: Table): Store {
  const items = new Items(table);
  return {
    acceptances: new Records<Acceptance>(items, {
      prefix: "ACCEPTANCE",
      schema: acceptanceSchema,
      keyOf: (id) => ({ pk: `ACCEPTANCE#${id.split("-")[0]}`, sk: id }),
      ...newestFirst,
    }),
    accounts: new Records<Account>(items, {
      prefix: "ACCOUNT",
      schema: accountSchema,
      positionOf: ({ id }) => id,
    }),
    actions: new Records<Action>(items, {
      prefix: "ACTION",
      schema: actionSchema,
      ...newestFirst,
      dueAt: ({ requeueAt }) => requeueAt,
    }),
    activity: new Records<Activity>(items, { prefix: "ACTIVITY", schema: activitySchema, ...newestFirst }),
    alerts: new Records<Alert>(items, {
      prefix: "ALERT",
      schema: alertSchema,
      ...newestFirst,
      dueAt: ({ state, requeueAt }) => (state === "pending" ? requeueAt : undefined),
    }),
    calendars: new Records<Calendar>(items, {
      prefix: "CALENDAR",
      schema: calendarSchema,
      positionOf: ({ id }) => id,
      listOf: ({ id }) => (isGroup(id) ? GROUPS : "CALENDARS"),
      dueAt,
    }),
    attributions: new Records(items, { prefix: "ACTOR", schema: attributionSchema }),
    entries: new Records<Entry>(items, {
      prefix: "ENTRY",
      schema: entrySchema,
      positionOf: ({ at, id, unobserved }) => unobserved && `${at} ${id}`,
      descending: true,
      dueAt: ({ matchAt }) => matchAt,
    }),
    changes: new Changes(items),
    checkpoints: new Checkpoints(items),
    findings: new Findings(items),
    gaps: new Gaps(items),
    judgements: new Chain(items, {
      prefix: "JUDGEMENT",
      partPrefix: "JUDGEMENT-PART",
      schema: judgementContentSchema,
      placeOf: ({ at, calendarId, number }) => ({ calendarId, version: number, at }),
      hasCommonOrder: true,
    }),
    members: new Members(items),
    outages: new Records(items, { prefix: "OUTAGE", schema: outageSchema }),
    outboxes: new Outboxes(items),
    health: new Records(items, { prefix: "HEALTH", schema: healthSchema }),
    progress: new Progress(items),
    rebuilds: new Records(items, { prefix: "REBUILD", schema: rebuildSchema }),
    searchRows: new SearchRows(items),
    selftests: new Records<Selftest>(items, {
      prefix: "SELFTEST",
      schema: selftestSchema,
      // A selftest is due at once, whatever the clock says, until a tick has taken it.
      dueAt: ({ takenBy }) => (takenBy ? undefined : 0),
    }),
    sessions: new Records(items, { prefix: "SESSION", schema: sessionSchema }),
    tallies: new Tallies(items),
    tokens: new Records<Token>(items, {
      prefix: "TOKEN",
      schema: tokenSchema,
      positionOf: ({ hash, id }) => hash && id,
    }),
    versions: new Chain(items, {
      prefix: "VERSION",
      partPrefix: "PART",
      schema: contentSchema,
      placeOf: ({ calendarId, observedAt, version }) => ({ calendarId, version, at: observedAt }),
    }),
  };
}
