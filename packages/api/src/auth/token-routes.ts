import type { OpenAPIHono } from "@hono/zod-openapi";
import * as z from "zod";
import { CALLER_ROLES } from "#core/auth/caller";
import { expiryOf, type Token, tokenNameSchema } from "#core/auth/token";
import { firstOf, iso } from "#core/time";
import { recorded } from "#service/activity/record";
import { createToken, listTokens, revokeToken } from "#service/auth/tokens";
import type { Dependencies } from "#service/dependencies";
import { jsonBody, keyCursors, pageParameters, replies } from "../http/parameters.ts";
import { pageOf } from "../http/schemas.ts";
import { viewTime } from "../http/views.ts";
import { callerOf } from "./caller.ts";
import { newTokenView, type TokenView, tokenView } from "./schemas.ts";

const cursors = keyCursors("tokens");
const tokenBody = z.strictObject({
  name: tokenNameSchema,
  role: z.enum(CALLER_ROLES),
  expires: z.string().max(100).nullish().describe("A duration such as 90d, a last day in UTC, or a time"),
});

export function tokenRoutes(app: OpenAPIHono, deps: Dependencies): void {
  app.openapi(
    {
      method: "get",
      "x-role": "reader",
      path: "/v1/tokens",
      summary: "List the named tokens, by name",
      request: { query: pageParameters },
      responses: replies("A page of tokens", pageOf(tokenView)),
    },
    async (c) => {
      const { limit, cursor } = c.req.valid("query");
      const page = await listTokens(deps, limit, cursors.read(cursor));
      return c.json(
        cursors.view(page, ({ id }) => id, viewToken),
        200,
      );
    },
  );

  app.openapi(
    {
      method: "post",
      "x-role": "admin",
      path: "/v1/tokens",
      summary: "Make a named token",
      request: { body: jsonBody(tokenBody, true) },
      responses: replies("The token", newTokenView),
    },
    async (c) => {
      const [{ by, expiresAt: makersEnd }, { name, role, expires }] = [callerOf(c), c.req.valid("json")];
      const asked = typeof expires === "string" ? expiryOf(expires, deps.now()) : undefined;
      const expiresAt = firstOf([asked, makersEnd]);
      const warnings =
        expiresAt === asked ? [] : [`Its life was cut short: it cannot outlast ${by}, which made it.`];
      const detail = `${name}, as ${role}${expiresAt ? `, until ${iso(expiresAt)}` : ""}`;
      const { token, text } = await recorded(deps, by, { what: "create-token", detail }, () =>
        createToken(deps, { id: name, role, expiresAt, createdBy: by }),
      );
      return c.json({ ...viewToken(token), token: text, warnings }, 200);
    },
  );

  app.openapi(
    {
      method: "delete",
      "x-role": "admin",
      path: "/v1/tokens/{name}",
      summary: "Revoke a named token",
      request: { params: z.object({ name: tokenNameSchema }) },
      responses: replies("The token that was revoked", tokenView),
    },
    async (c) => {
      const { name } = c.req.valid("param");
      const request = { what: "revoke-token", detail: name } as const;
      return c.json(
        viewToken(await recorded(deps, callerOf(c).by, request, () => revokeToken(deps, name))),
        200,
      );
    },
  );
}

function viewToken({ createdAt, createdBy, expiresAt, id, lastUsedAt, role }: Token): TokenView {
  const made = { createdAt: iso(createdAt), createdBy };
  return { name: id, role, expires: viewTime(expiresAt), ...made, lastUsedAt: viewTime(lastUsedAt) };
}
