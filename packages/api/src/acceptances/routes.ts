import type { OpenAPIHono } from "@hono/zod-openapi";
import type { Context } from "hono";
import * as z from "zod";
import { type Acceptance, endingOf } from "#core/acceptances/acceptance";
import { storedIdSchema } from "#core/identity/address";
import { dateSchema } from "#core/queries/date-schema";
import { withCalendars } from "#core/queries/filters";
import { requiredString } from "#core/required-string";
import { iso } from "#core/time";
import { accept, type Choice, findAcceptance, listAcceptances, withdraw } from "#service/acceptances/decide";
import { recorded } from "#service/activity/record";
import type { Dependencies } from "#service/dependencies";
import { withNames } from "#service/queries/search";
import { cutWarnings } from "#service/records/cut";
import { callerOf } from "../auth/caller.ts";
import {
  filterParameters,
  jsonBody,
  keyCursors,
  pageParameters,
  reasonParameters,
  recordParameter,
  replies,
} from "../http/parameters.ts";
import { pageOf, warnings } from "../http/schemas.ts";
import { type AcceptanceView, acceptanceView } from "./schemas.ts";

const cursors = keyCursors("acceptances");
const shown = "What you were shown. Refuse with 409 if the finding has changed since";
const choice = z.strictObject({
  calendarId: storedIdSchema,
  ruleId: requiredString.trim().toLowerCase().min(1).max(320),
  role: z.string().max(100).optional().describe(shown),
  outsiderCount: z.int().optional().describe(shown),
});
const terms = z.strictObject({
  reason: requiredString.trim().min(1, "is required").max(500, "has at most 500 characters"),
  until: dateSchema.nullish().describe("The last day, in UTC"),
});

export function acceptanceRoutes(app: OpenAPIHono, deps: Dependencies): void {
  const views = async (acceptances: Acceptance[]): Promise<AcceptanceView[]> =>
    (await withNames(deps, acceptances)).map((each) => viewAcceptance(each, deps.now()));
  const acceptAll = async (c: Context, choices: Choice[], { reason, until }: z.infer<typeof terms>) => {
    const { by } = callerOf(c);
    const calendars = [...new Set(choices.map(({ calendarId }) => calendarId))];
    const rules = [...new Set(choices.map(({ ruleId }) => ruleId))].join(", ");
    const request = {
      what: "accept",
      calendars,
      detail: `${rules}${until ? `, until ${until}` : ""}: ${reason}`,
    } as const;
    return views(
      await recorded(deps, by, request, () =>
        accept(deps, choices, { reason, until: until ?? undefined, by }),
      ),
    );
  };

  app.openapi(
    {
      method: "get",
      "x-role": "reader",
      path: "/v1/acceptances",
      summary: "List acceptances, newest first, the ended ones too",
      request: { query: pageParameters.extend(filterParameters(["calendar"])) },
      responses: replies("A page of acceptances", pageOf(acceptanceView).extend({ warnings })),
    },
    async (c) => {
      const { cursor, limit, ...chosen } = withCalendars(c.req.valid("query"));
      const { items, next } = await listAcceptances(deps, limit, cursors.read(cursor), chosen);
      const nextCursor = cursors.write(next && deps.store.acceptances.positionOf(next));
      return c.json(
        { items: await views(items), nextCursor, warnings: await cutWarnings(deps, { cursor }) },
        200,
      );
    },
  );

  app.openapi(
    {
      method: "post",
      "x-role": "admin",
      path: "/v1/acceptances",
      summary: "Accept a finding",
      request: { body: jsonBody(choice.extend(terms.shape), true) },
      responses: replies("The acceptance", acceptanceView),
    },
    async (c) => {
      const body = c.req.valid("json");
      return c.json((await acceptAll(c, [body], body))[0], 200);
    },
  );

  app.openapi(
    {
      method: "post",
      "x-role": "admin",
      path: "/v1/acceptances/batch",
      summary: "Accept up to 100 findings",
      request: { body: jsonBody(terms.extend({ findings: z.array(choice).min(1).max(100) }), true) },
      responses: replies("The acceptances", pageOf(acceptanceView)),
    },
    async (c) => {
      const body = c.req.valid("json");
      return c.json({ items: await acceptAll(c, body.findings, body) }, 200);
    },
  );

  const one = {
    path: "/v1/acceptances/{id}",
    request: { params: recordParameter },
    responses: replies("The acceptance", acceptanceView),
  } as const;

  app.openapi({ ...one, method: "get", "x-role": "reader", summary: "Show one acceptance" }, async (c) =>
    c.json((await views([await findAcceptance(deps, c.req.valid("param").id)]))[0], 200),
  );

  app.openapi(
    {
      ...one,
      method: "delete",
      "x-role": "admin",
      summary: "Withdraw an acceptance; it stays on record",
      request: { params: recordParameter, query: reasonParameters },
    },
    async (c) => {
      const [{ by }, acceptance] = [callerOf(c), await findAcceptance(deps, c.req.valid("param").id)];
      const request = {
        what: "unaccept" as const,
        calendars: [acceptance.calendarId],
        detail: acceptance.ruleId,
        ...c.req.valid("query"),
      };
      const withdrawn = await recorded(deps, by, request, () => withdraw(deps, acceptance, by));
      return c.json((await views([withdrawn]))[0], 200);
    },
  );
}

function viewAcceptance(
  acceptance: Acceptance & { calendarName: string | null },
  now: number,
): AcceptanceView {
  const { at, by, calendarId, calendarName, id, policy, reason, role, ruleId, until = null } = acceptance;
  const ending = endingOf(acceptance, now);
  const ended = ending ? { cause: ending.cause, at: iso(ending.at), by: ending.by ?? null } : null;
  return { id, calendarId, calendarName, ruleId, role, policy, reason, until, by, at: iso(at), ended };
}
