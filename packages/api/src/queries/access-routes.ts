import type { OpenAPIHono } from "@hono/zod-openapi";
import * as z from "zod";
import { SCOPE_TYPES } from "#core/calendars/rule";
import { inThePast } from "#core/clock";
import { InputError } from "#core/errors";
import { type Principal, scopesReaching, searchedPrincipalSchema } from "#core/identity/principal";
import { iso } from "#core/time";
import type { Dependencies } from "#service/dependencies";
import { blindness } from "#service/health/report";
import { keySchema } from "#service/page";
import { searchAccess, widerForm } from "#service/queries/access";
import {
  type Stretches,
  type StretchSearch,
  stretchesOfCalendar,
  stretchesOfPrincipal,
} from "#service/queries/stretches";
import { blindSpots, blindSpotsOfSearch, misdatedChanges } from "#service/records/caveats";
import { keptPart } from "#service/records/cut";
import { unobservedChanges } from "#service/timeline/caveats";
import {
  Cursors,
  idParameter,
  instantOf,
  keyCursors,
  type PageQuery,
  pageParameters,
  periodOf,
  periodParameters,
  replies,
  timeParameter,
} from "../http/parameters.ts";
import { viewGap } from "../http/views.ts";
import { type AccessPageView, accessPageView } from "./schemas.ts";

const accessCursors = keyCursors("access");
const stretchCursors = new Cursors("stretches", z.tuple([keySchema, z.int().min(0)]));

const accessQuery = pageParameters.extend({
  principal: searchedPrincipalSchema.describe("An address, everyone in a domain, `public` or a rule id"),
  at: timeParameter.optional(),
  ...periodParameters,
  via: z.enum(SCOPE_TYPES).optional(),
  shared: z.stringbool().optional().describe("Only what everyone has too; if false, only what is theirs"),
});
const calendarQuery = pageParameters.extend({
  ...periodParameters,
  since: timeParameter,
  people: z.stringbool().optional().describe("Also the members of its groups"),
});

export function accessRoutes(app: OpenAPIHono, deps: Dependencies): void {
  async function pageOfStretches(
    query: PageQuery & {
      since?: string | undefined;
      until?: string | undefined;
      calendar?: string;
      principal?: Principal;
    },
    search: (range: StretchSearch) => Promise<Stretches>,
  ): Promise<AccessPageView> {
    const now = deps.now();
    const asked = periodOf(query, now);
    const period = { since: Math.max(asked.since ?? 0, 0), until: Math.min(asked.until ?? now, now) };
    if (period.since > period.until) throw new InputError("since: is in the future");
    const { since, until } = await keptPart(deps, period);
    const { items, next, ...page } = await search({
      since,
      until,
      limit: query.limit,
      from: stretchCursors.read(query.cursor),
    });
    const [gaps, troubles, misdated, unobserved] = await Promise.all([
      blindSpotsOfSearch(deps, query, since, until, () => true),
      query.cursor ? [] : blindness(deps, period, query.calendar),
      query.cursor ? [] : misdatedChanges(deps),
      query.cursor
        ? []
        : unobservedChanges(deps, {
            calendar: query.calendar,
            principal: query.principal && scopesReaching(query.principal),
            since,
            until,
          }),
    ]);
    return {
      ...{ at: iso(until), since: iso(since), until: iso(until), incomplete: page.incomplete },
      warnings: [...page.warnings, ...unobserved, ...troubles, ...misdated, ...gaps.warnings],
      items: items.map((stretch) => ({ ...stretch, gap: viewGap(stretch.gap) })),
      nextCursor: stretchCursors.write(next),
    };
  }

  app.openapi(
    {
      method: "get",
      "x-role": "reader",
      path: "/v1/calendars/{id}/access",
      summary: "Who had access to a calendar at any time in a period",
      request: { params: idParameter, query: calendarQuery },
      responses: replies("A page of access, one item for each stretch of it", accessPageView),
    },
    async (c) => {
      const [{ id }, query] = [c.req.valid("param"), c.req.valid("query")];
      const search = (range: StretchSearch) =>
        stretchesOfCalendar(deps, id, { ...range, people: query.people });
      return c.json(await pageOfStretches({ ...query, calendar: id }, search), 200);
    },
  );

  app.openapi(
    {
      method: "get",
      "x-role": "reader",
      path: "/v1/access",
      summary: "Which calendars someone can see, or could at a time or in a period",
      request: { query: accessQuery },
      responses: replies(
        "A page of access, one item for each rule that gives it, or each stretch",
        accessPageView,
      ),
    },
    async (c) => {
      const query = c.req.valid("query");
      if (query.since || query.until) {
        if (query.at) throw new InputError("at: give either a time, or a period with since and until");
        const page = await pageOfStretches(query, (range) =>
          stretchesOfPrincipal(deps, { ...query, ...range }),
        );
        const wider = query.cursor ? [] : await widerForm(deps, query.principal, undefined);
        return c.json({ ...page, warnings: [...wider, ...page.warnings] }, 200);
      }
      const now = deps.now();
      const time = instantOf(query.at, { name: "at", now, edge: "end" }) ?? now;
      const at = inThePast(time, now);
      const from = accessCursors.read(query.cursor);
      const [{ items, next, ...page }, blind, troubles, wider] = await Promise.all([
        searchAccess(deps, { ...query, at, from }),
        from ? undefined : blindSpots(deps, time, time),
        from ? [] : blindness(deps, time),
        from ? [] : widerForm(deps, query.principal, at),
      ]);
      const warnings = [...page.warnings, ...wider, ...troubles, ...(blind?.warnings ?? []), ...page.doubts];
      const views = items.map((access) => ({ ...access, gap: viewGap(access.gap) }));
      return c.json(
        {
          at: iso(time),
          warnings,
          incomplete: page.incomplete,
          items: views,
          nextCursor: accessCursors.write(next),
        },
        200,
      );
    },
  );
}
