import { isGoogle } from "#core/auth/sign-in";
import { hasExpired } from "#core/auth/token";
import { iso } from "#core/time";
import { endSession } from "#service/auth/sessions";
import {
  createToken,
  type JudgedToken,
  lifeOfToken,
  listTokens,
  revokeToken,
  takeOverToken,
} from "#service/auth/tokens";
import { listActivity } from "#service/queries/event-lists";
import { namesOf } from "#service/queries/search";
import { limitsOfCut } from "#service/unknowns/cut";
import { signedInAs } from "../auth/caller.ts";
import { beginSignIn, finishSignIn } from "../auth/sign-in.ts";
import { Site } from "../auth/site.ts";
import type { authRoutes } from "../contract/auth.ts";
import { activityView, type TokenView } from "../contract/replies/auth.ts";
import type { Handlers } from "../http/handler.ts";
import { periodOf } from "../http/times.ts";
import { viewTime } from "../http/views.ts";

export const authHandlers: Handlers<typeof authRoutes> = {
  async getSignIn({ auth, context, deps }) {
    const { baseUrl, signIn } = auth;
    const name = signIn && (isGoogle(signIn) ? "Google" : new URL(signIn.issuer).host);
    const provider = name ? { name, loginUrl: `${new Site(context, baseUrl).url}/auth/login` } : null;
    return { provider, signedIn: Boolean(await signedInAs(context, deps, auth)) };
  },

  beginSignIn: ({ context, query, ...server }) => beginSignIn(context, server, query),

  finishSignIn: ({ context, ...server }) => finishSignIn(context, server),

  async signOut({ auth, context, deps }) {
    const site = new Site(context, auth.baseUrl);
    site.refuseOtherOrigins();
    await endSession(deps, site.cookie("session") ?? "");
    site.setCookie("session", "", 0);
    return {};
  },

  async listTokens({ auth, cursors, deps, query }) {
    const page = await listTokens(deps, auth, query.limit, cursors.read());
    return cursors.view(
      page,
      ({ id }) => id,
      (token) => viewToken(token, deps.now()),
    );
  },

  async createToken({ body: { expires, name, role }, caller, deps, record }) {
    const { expiresAt, warnings } = lifeOfToken(caller, expires, deps.now());
    const detail = `${name}, as ${role}${expiresAt ? `, until ${iso(expiresAt)}` : ""}`;
    const { token, text } = await record({ detail }, () =>
      createToken(deps, caller, { id: name, role, expiresAt }),
    );
    return { ...viewToken(token, deps.now()), token: text, warnings };
  },

  async takeOverToken({ caller, deps, params: { name }, record }) {
    const token = await record({ detail: name }, () => takeOverToken(deps, caller, name));
    return viewToken(token, deps.now());
  },

  async revokeToken({ deps, params: { name }, record }) {
    const token = await record({ detail: name }, () => revokeToken(deps, name));
    return viewToken(token, deps.now());
  },

  async listActivity({ cursors, deps, query }) {
    const filter = { ...query, ...periodOf(query, deps.now()) };
    const page = await listActivity(deps, { ...filter, from: cursors.read() });
    const ids = page.items.flatMap(({ calendars }) => calendars);
    const nameOf = await namesOf(deps, ids);
    const items = page.items.map((activity) =>
      activityView.parse({
        ...activity,
        at: iso(activity.at),
        calendarNames: activity.calendars.map(nameOf),
      }),
    );
    return cursors.reply({ items, next: page.next, ...(await limitsOfCut(deps, filter)) });
  },
};

function viewToken(token: JudgedToken, now: number): TokenView {
  const { createdAt, createdBy, expiresAt, id, lastUsedAt, makers, role, standing } = token;
  const maker = makers?.[0]?.by ?? createdBy;
  return {
    name: id,
    role,
    expires: viewTime(expiresAt),
    createdAt: iso(createdAt),
    createdBy,
    lastUsedAt: viewTime(lastUsedAt),
    state: stateOf(token, now),
    cause: standing?.cause ?? null,
    takenOverBy: maker === createdBy ? null : maker,
  };
}

function stateOf(token: JudgedToken, now: number): TokenView["state"] {
  const { hash, role, standing = { role } } = token;
  if (!hash) return "revoked";
  if (hasExpired(token, now)) return "expired";
  if (!standing.role) return "lapsed";
  return standing.role === role ? "active" : "read-only";
}
