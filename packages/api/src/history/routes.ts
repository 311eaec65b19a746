import type { OpenAPIHono } from "@hono/zod-openapi";
import * as z from "zod";
import { inThePast } from "#core/clock";
import { withoutActor } from "#core/history/change";
import type { Version } from "#core/history/version";
import { worstOf } from "#core/policy/severity";
import type { Dependencies } from "#service/dependencies";
import { type Answer, compareVersions, findVersion, listVersions } from "#service/history/versions";
import { takePage } from "#service/page";
import { withActors } from "#service/records/actors";
import { caveatsOfEvents } from "#service/timeline/caveats";
import {
  Cursors,
  idParameter,
  instantOf,
  momentOf,
  type PageQuery,
  pageParameters,
  replies,
  timeParameter,
  versionParameter,
} from "../http/parameters.ts";
import { type PageView, pageOf, warnings } from "../http/schemas.ts";
import { viewGap, viewTime } from "../http/views.ts";
import { aclView, diffView, type MomentView, type VersionView, versionView } from "./schemas.ts";

const cursors = new Cursors("versions", versionParameter);

const momentParameter = timeParameter.describe("A version's number, `latest`, or a time");
const aclQuery = z
  .strictObject({ at: timeParameter.optional(), version: momentParameter.optional() })
  .refine(({ at, version }) => at === undefined || version === undefined, {
    path: ["at"],
    error: "give either at or version, not both",
  });

const diffQuery = pageParameters.extend({
  from: momentParameter,
  to: momentParameter.default("latest"),
  limit: pageParameters.shape.limit.unwrap().optional().describe("By default, as many as fit a reply"),
});
const diffCursors = new Cursors(
  "diff",
  z.object({ from: versionParameter, to: versionParameter, offset: z.int().min(0) }),
);

export function historyRoutes(app: OpenAPIHono, deps: Dependencies): void {
  app.openapi(
    {
      method: "get",
      "x-role": "reader",
      path: "/v1/calendars/{id}/acl",
      summary: "Who can see a calendar: now, at a time or in a version",
      request: { params: idParameter, query: aclQuery },
      responses: replies("The rules", aclView),
    },
    async (c) => {
      const query = c.req.valid("query");
      const now = deps.now();
      const { at = instantOf(query.at, { name: "at", now, edge: "end" }), version } = momentOf(
        "version",
        query.version ?? "latest",
        now,
      );
      const answer = await findVersion(deps, c.req.valid("param").id, {
        at: inThePast(at, now),
        version,
      });
      const { calendarId, rules } = answer.version;
      return c.json({ calendarId, ...viewMoment(answer, at), rules }, 200);
    },
  );

  app.openapi(
    {
      method: "get",
      "x-role": "reader",
      path: "/v1/calendars/{id}/versions",
      summary: "List a calendar's versions, newest first",
      request: { params: idParameter, query: pageParameters },
      responses: replies("A page of versions", pageOf(versionView).extend({ warnings })),
    },
    async (c) => {
      const [{ id }, query] = [c.req.valid("param"), c.req.valid("query")];
      const page = await versionsPage(deps, id, query);
      const search = { calendar: id, type: ["rule"], limit: query.limit, from: undefined };
      return c.json({ ...page, warnings: query.cursor ? [] : await caveatsOfEvents(deps, search) }, 200);
    },
  );

  app.openapi(
    {
      method: "get",
      "x-role": "reader",
      path: "/v1/calendars/{id}/diff",
      summary: "What differs between two versions or times",
      request: { params: idParameter, query: diffQuery },
      responses: replies("The net changes", diffView),
    },
    async (c) => {
      const query = c.req.valid("query");
      const page = diffCursors.read(query.cursor);
      const now = deps.now();
      const side = async (name: "from" | "to"): Promise<[Version, MomentView]> => {
        // The cursor names both versions, so later pages compare the same two even if newer ones have appeared.
        const moment = page ? { version: page[name] } : momentOf(name, query[name], now);
        const answer = await findVersion(deps, c.req.valid("param").id, {
          ...moment,
          at: inThePast(moment.at, now),
        });
        return [answer.version, viewMoment(answer, moment.at)];
      };
      const [[before, from], [after, to]] = await Promise.all([side("from"), side("to")]);
      const rest = (await compareVersions(deps, before, after)).slice(page?.offset).map(withoutActor);
      const { items, next } = await takePage(rest, query.limit ?? rest.length);
      const position = next && {
        from: from.version,
        to: to.version,
        offset: (page?.offset ?? 0) + items.length,
      };
      return c.json(
        { calendarId: after.calendarId, from, to, changes: items, nextCursor: diffCursors.write(position) },
        200,
      );
    },
  );
}

export async function versionsPage(
  deps: Dependencies,
  id: string,
  { limit, cursor }: PageQuery,
): Promise<PageView<VersionView>> {
  const { items, next } = await listVersions(deps, id, limit, cursors.read(cursor));
  // Adding who made each change can take the page over the size limit of a reply, so cut it again.
  const views = await takePage(await viewVersions(deps, items), limit);
  return { items: views.items, nextCursor: cursors.write((views.next ?? next)?.version) };
}

export function viewMoment(
  { version: { version, observedAt }, gap, warnings }: Answer,
  at: number | undefined,
): MomentView {
  return { version, observedAt, at: viewTime(at), gap: viewGap(gap), warnings };
}

async function viewVersions(deps: Dependencies, versions: Version[]): Promise<VersionView[]> {
  const all = versions.flatMap(({ calendarId, version, changes }) =>
    changes.map((change) => ({ ...change, calendarId, version })),
  );
  const byVersion = Map.groupBy(await withActors(deps, all), ({ version }) => version);
  const view = async (source: Version): Promise<VersionView> => {
    const { version, observedAt, notBefore, trigger, hash, previousHash, rules, changes } = source;
    const { items } = await takePage(
      byVersion.get(version)?.map(({ calendarId: _id, version: _number, ...change }) => change) ?? [],
      changes.length,
    );
    const counts = { ruleCount: rules.length, changeCount: changes.length };
    const facts = { version, observedAt, notBefore, trigger, hash, previousHash };
    return { ...facts, severity: worstOf(changes), ...counts, changes: items };
  };
  return Promise.all(versions.map(view));
}
