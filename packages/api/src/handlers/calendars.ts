import * as z from "zod";
import { hasLiveChannel, latestVersionOf, reasonOf, stateOf } from "#core/calendars/calendar";
import type { Calendar } from "#core/calendars/record";
import { iso } from "#core/time";
import { NO_LIMITS } from "#core/unknowns/unknown";
import type { Details } from "#service/auth/activity";
import { findCalendar } from "#service/calendars";
import { changesBetween, summarizeVersions, versionAt } from "#service/queries/changes";
import { limitsOfEvents } from "#service/queries/event-answers";
import {
  listCalendars,
  unwatchCalendar,
  type Wanted,
  watchCalendar,
  watchCalendars,
} from "#service/sync/watch";
import type { calendarRoutes } from "../contract/calendars.ts";
import { versionParameter } from "../contract/parameters.ts";
import type { CalendarView } from "../contract/replies/calendars.ts";
import type { Handlers } from "../http/handler.ts";
import { atOf, momentOf } from "../http/times.ts";
import { viewMoment, viewTime } from "../http/views.ts";

/** It names both versions, so later pages compare the same two even if newer ones have appeared. */
const diffPosition = z.object({ from: versionParameter, to: versionParameter, offset: z.int().min(0) });

export const calendarHandlers: Handlers<typeof calendarRoutes> = {
  async listCalendars({ cursors, deps, query: { limit, search, state } }) {
    const page = await listCalendars(deps, limit, cursors.read(), { search, state });
    return cursors.view(
      page,
      ({ id }) => id,
      (calendar) => viewCalendar(calendar, deps.now()),
    );
  },

  async watchCalendars({ body: { calendars }, deps, query, record }) {
    const watched = await record(watching(calendars, query.reason), () => watchCalendars(deps, calendars));
    return { items: watched.map((calendar) => viewCalendar(calendar, deps.now())) };
  },

  getCalendar: async ({ deps, params }) => viewCalendar(await findCalendar(deps, params.id), deps.now()),

  async watchCalendar({ body: { as }, deps, params: { id }, query, record }) {
    const calendar = await record(watching([{ id, as }], query.reason), () => watchCalendar(deps, id, as));
    return viewCalendar(calendar, deps.now());
  },

  async unwatchCalendar({ caller, deps, params: { id }, query, record }) {
    const calendar = await record({ calendars: [id], ...query }, () => unwatchCalendar(deps, id, caller.by));
    return viewCalendar(calendar, deps.now());
  },

  async getAcl({ deps, params, query }) {
    const now = deps.now();
    const { at = atOf(query, now), version } = momentOf("version", query.version ?? "latest", now);
    const answer = await versionAt(deps, params.id, { at, version });
    const { calendarId, rules } = answer.version;
    return { calendarId, ...viewMoment(answer, at), rules };
  },

  async listVersions({ cursors, deps, params: { id }, query: { cursor, limit } }) {
    const versions = cursors.of(versionParameter);
    const page = await summarizeVersions(deps, id, limit, versions.read());
    const search = { calendar: id, type: ["rule"], limit, from: undefined };
    return versions.reply({ ...page, ...(cursor ? NO_LIMITS : await limitsOfEvents(deps, search)) });
  },

  async getDiff({ cursors, deps, params, query }) {
    const positions = cursors.of(diffPosition);
    const position = positions.read();
    const now = deps.now();
    const from = position ? { version: position.from } : momentOf("from", query.from, now);
    const to = position ? { version: position.to } : momentOf("to", query.to, now);
    const search = { from, to, offset: position?.offset ?? 0, limit: query.limit };
    const { after, before, items, next } = await changesBetween(deps, params.id, search);
    const compared = { from: before.version.version, to: after.version.version };
    return {
      calendarId: after.version.calendarId,
      from: viewMoment(before, from.at),
      to: viewMoment(after, to.at),
      changes: items,
      nextCursor: positions.write(next ? { ...compared, offset: next } : undefined),
    };
  },
};

function watching(calendars: Wanted[], reason: string | undefined): Details {
  const readers = [...new Set(calendars.flatMap(({ as }) => as ?? []))];
  const detail = readers.length > 0 ? `Read as ${readers.join(", ")}` : null;
  return { calendars: calendars.map(({ id }) => id), detail, reason };
}

function viewCalendar(calendar: Calendar, now: number): CalendarView {
  const { id, as, standIn, checkedAt, channel, watched } = calendar;
  return {
    id,
    state: stateOf(calendar, now),
    version: latestVersionOf(calendar),
    judgement: calendar.judging?.published ?? 0,
    name: calendar.name ?? null,
    type: calendar.type ?? null,
    dataOwner: calendar.dataOwner ?? null,
    as: standIn ?? as ?? null,
    checkedAt: viewTime(checkedAt),
    channelExpiresAt: watched && channel && hasLiveChannel(calendar, now) ? iso(channel.expiresAt) : null,
    error: calendar.unfinished?.error ?? (calendar.listTrouble ?? calendar.channelTrouble)?.message ?? null,
    reason: reasonOf(calendar, now) ?? null,
    formerIds: calendar.formerIds,
    renamedTo: calendar.renamedTo,
  };
}
