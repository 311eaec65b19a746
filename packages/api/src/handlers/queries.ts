import * as z from "zod";
import { InputError } from "#core/errors";
import { withCalendars } from "#core/queries/filters";
import { iso } from "#core/time";
import { keySchema } from "#service/page";
import type { Access } from "#service/queries/access";
import {
  type AccessInPeriod,
  accessAtTime,
  accessInPeriod,
  accessToCalendar,
  listEvents,
} from "#service/queries/event-answers";
import type { queryRoutes } from "../contract/queries.ts";
import {
  type AccessPageView,
  type AccessView,
  datedChangeView,
  type EventsView,
  eventView,
} from "../contract/replies/queries.ts";
import type { Call, Handlers } from "../http/handler.ts";
import { atOf, periodOf } from "../http/times.ts";
import { viewGap, viewTime } from "../http/views.ts";

const eventPosition = keySchema
  .regex(/^\d{4}-\d\d-\d\dT[\d:.]{12}Z /)
  .refine((text) => !Number.isNaN(Date.parse(text.slice(0, 24))));
const stretchPosition = z.tuple([keySchema, z.int().min(0)]);

export const queryHandlers: Handlers<typeof queryRoutes> = {
  async listEvents(call) {
    const page = await pageOfEvents(call);
    return { ...page, items: page.items.map((event) => eventView.parse(event)) };
  },

  async listChanges({ query: { unobserved, ...query }, ...call }) {
    const page = await pageOfEvents({ ...call, query: { ...query, type: [unobserved ? "audit" : "rule"] } });
    const items = page.items.map((event) => datedChangeView.parse({ ...event, observedAt: event.at }));
    return { ...page, items };
  },

  async listCalendarAccess({ cursors, deps, params, query }) {
    const stretches = cursors.of(stretchPosition);
    const search = { ...query, ...periodOf(query, deps.now()), calendar: params.id, from: stretches.read() };
    return viewPeriod(stretches.reply(await accessToCalendar(deps, search)));
  },

  async listAccess({ cursors, deps, query }) {
    if (query.since || query.until) {
      if (query.at) throw new InputError("at: give either a time, or a period with since and until");
      const stretches = cursors.of(stretchPosition, "stretches");
      const search = { ...query, ...periodOf(query, deps.now()), from: stretches.read() };
      return viewPeriod(stretches.reply(await accessInPeriod(deps, search)));
    }
    const search = { ...query, at: atOf(query, deps.now()), from: cursors.read() };
    const { at, incomplete, items, next, warnings } = await accessAtTime(deps, search);
    return cursors.reply({ at: iso(at), warnings, incomplete, items: items.map(viewAccess), next });
  },
};

async function pageOfEvents({
  cursors,
  deps,
  query,
}: Call<typeof queryRoutes.listEvents>): Promise<EventsView> {
  const now = deps.now();
  const { since, until } = periodOf(query, now);
  const events = cursors.of(eventPosition);
  const page = await listEvents(deps, { ...withCalendars(query), since, until, from: events.read() });
  return { since: viewTime(since), until: viewTime(until), now: iso(now), ...events.reply(page) };
}

function viewPeriod(
  page: Omit<AccessInPeriod, "next"> & { nextCursor?: string | undefined },
): AccessPageView {
  const { incomplete, items, nextCursor, warnings } = page;
  const until = iso(page.until);
  return {
    at: until,
    since: iso(page.since),
    until,
    incomplete,
    warnings,
    items: items.map(viewAccess),
    nextCursor,
  };
}

function viewAccess(access: Access): AccessView {
  return { ...access, gap: viewGap(access.gap) };
}
