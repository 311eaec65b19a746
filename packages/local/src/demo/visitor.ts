import { Hono } from "hono";
import { bearerAuth } from "hono/bearer-auth";
import * as z from "zod";
import { ROLES } from "#core/calendars/role";
import { granteeOf } from "#core/calendars/rule";
import { granteeSchema } from "#core/identity/principal";
import type { Workspace } from "#simulator/workspace";
import { ASSISTANT } from "./company.ts";

const shareSchema = z.object({
  calendarId: z.string(),
  principal: granteeSchema,
  role: z.enum(ROLES).optional(),
});

/**
 * The route by which the dashboard's visitor changes sharing at the simulated Google. aclwatch then learns of
 * that change in the usual way, from Google.
 */
export function visitorRoutes(workspace: Workspace, token: string): Hono {
  return new Hono().post("/demo/share", bearerAuth({ token }), async (c) => {
    const { data, error } = shareSchema.safeParse(await c.req.json().catch(() => ({})));
    const rules = data && workspace.calendars.get(data.calendarId)?.rules;
    if (!data || !rules)
      return c.json(
        { detail: `That cannot be shared: ${error?.issues[0]?.message ?? "there is no such calendar"}.` },
        400,
      );
    const ids = data.principal.map(granteeOf);
    const ruleId = ids.find((id) => rules.has(id)) ?? ids[0] ?? "";
    if (ruleId === `user:${data.calendarId}`)
      return c.json({ detail: "Google does not let a calendar's own rule be changed." }, 400);
    workspace.share(data.calendarId, { [ruleId]: data.role ?? null }, ASSISTANT);
    return c.json({ ruleId });
  });
}
