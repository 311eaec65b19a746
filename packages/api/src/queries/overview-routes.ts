import type { OpenAPIHono } from "@hono/zod-openapi";
import { STATES } from "#core/calendars/calendar";
import type { Config } from "#core/config/config";
import { SEVERITIES } from "#core/policy/severity";
import { DAYS_KEPT, dayOf } from "#core/queries/tally";
import type { Tally } from "#core/queries/tally-schema";
import { stretchedPeriod } from "#core/schedule/daily-quota";
import { DAY, SECOND } from "#core/time";
import type { Dependencies } from "#service/dependencies";
import { callerOf } from "../auth/caller.ts";
import { replies } from "../http/parameters.ts";
import { type OverviewView, overviewView, sessionView } from "./schemas.ts";

export function overviewRoutes(
  app: OpenAPIHono,
  { config, now, self, store }: Dependencies,
  demo: boolean,
): void {
  app.openapi(
    {
      method: "get",
      "x-role": "reader",
      path: "/v1/overview",
      summary: "Totals across all calendars",
      responses: replies("The totals", overviewView),
    },
    async (c) => c.json(viewOverview(await store.tallies.total(), config, now()), 200),
  );

  app.openapi(
    {
      method: "get",
      "x-role": "reader",
      path: "/v1/session",
      summary: "Who the caller is, what they may do, and who is an insider",
      responses: replies("The session", sessionView),
    },
    (c) =>
      c.json(
        {
          by: callerOf(c).by,
          admin: callerOf(c).role === "admin",
          undo: config.undo.enabled,
          people: config.people !== undefined,
          demo,
          internalDomains: config.internalDomains,
          serviceAccount: self ?? null,
        },
        200,
      ),
  );
}

function viewOverview(tally: Required<Tally>, config: Config, now: number): OverviewView {
  const { coverage, days, domains, findings } = tally;
  const period = stretchedPeriod(config, tally);
  const groups = Object.entries(coverage).sort(([, a], [, b]) => b - a);
  const lastDays = Array.from({ length: DAYS_KEPT }, (_, index) =>
    dayOf(now - (DAYS_KEPT - 1 - index) * DAY),
  );
  // Changes dated after today, by a clock that ran fast, are counted as today's.
  const countOn = (day: string): number =>
    Object.entries(days).reduce(
      (sum, [dated, count]) => sum + ([dated, dayOf(now)].sort()[0] === day ? count : 0),
      0,
    );
  return {
    findings: SEVERITIES.toReversed().map((severity) => ({ severity, count: findings[severity] ?? 0 })),
    coverage: STATES.flatMap((state) =>
      groups.flatMap(([key, count]) =>
        key.startsWith(state) ? { state, reason: key.slice(state.length + 1) || null, count } : [],
      ),
    ),
    changes: lastDays.map((day) => ({ day, count: countOn(day) })),
    domains: Object.entries(domains)
      .sort(([, a], [, b]) => b - a)
      .slice(0, 10)
      .map(([domain, rules]) => ({ domain, rules })),
    stretchedTo: period === undefined ? null : Math.ceil(period / SECOND),
  };
}
