import * as z from "zod";
import { InputError } from "#core/errors";
import { withCalendars } from "#core/queries/filters";
import { iso } from "#core/time";
import { CHANGES_OF_RULES, isOfType } from "#core/timeline/event-types";
import type { UnknownKind } from "#core/unknowns/unknown";
import { keySchema } from "#service/page";
import type { Access } from "#service/queries/access";
import { accessAtTime, accessInPeriod, accessToCalendar, listEvents } from "#service/queries/event-answers";
import type { Period } from "#service/unknowns/gaps";
import type { queryRoutes } from "../contract/queries.ts";
import type { PageView } from "../contract/replies/common.ts";
import {
  type AccessPageView,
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

const INCOMPLETE: UnknownKind[] = ["archive_loading", "rebuilding", "damaged"];

export const queryHandlers: Handlers<typeof queryRoutes> = {
  async listEvents(call) {
    const page = await pageOfEvents(call);
    return { ...page, items: page.items.map((event) => eventView.parse(event)) };
  },

  async listChanges({ query: { unobserved, ...query }, ...call }) {
    const type = unobserved ? ["audit"] : CHANGES_OF_RULES;
    const page = await pageOfEvents({ ...call, query: { ...query, type } });
    const items = page.items.map((event) =>
      datedChangeView.parse({
        ...event,
        version: event.version ?? 0,
        observedAt: isOfType(event.type, ["rule"]) ? event.recordedAt : event.at,
      }),
    );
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
    const { at, ...page } = await accessAtTime(deps, search);
    return viewAccessPage(cursors.reply(page), at);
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

function viewPeriod({ since, until, ...page }: PageView<Access> & Period): AccessPageView {
  return { ...viewAccessPage(page, until), since: iso(since), until: iso(until) };
}

function viewAccessPage(page: PageView<Access>, at: number): AccessPageView {
  const items = page.items.map((access) => ({ ...access, gap: viewGap(access.gap) }));
  const incomplete = page.unknowns.some(({ kind }) => INCOMPLETE.includes(kind));
  return { ...page, at: iso(at), items, incomplete };
}
