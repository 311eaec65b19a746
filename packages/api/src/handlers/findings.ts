import { type Acceptance, endingOf } from "#core/acceptances/acceptance";
import { describeScope, type Principal } from "#core/identity/principal";
import { withCalendars } from "#core/queries/filters";
import { iso } from "#core/time";
import type { Dependencies } from "#service/dependencies";
import { accept, findAcceptance, listAcceptances, withdraw } from "#service/findings/decide";
import { checkConfig, exportSharing, listAgreements } from "#service/plans/policy-answers";
import { listFindings } from "#service/queries/findings";
import { withNames } from "#service/queries/search";
import { limitsOfCut } from "#service/unknowns/cut";
import type { findingRoutes } from "../contract/findings.ts";
import type { AcceptanceView } from "../contract/replies/findings.ts";
import type { Call, Handlers } from "../http/handler.ts";
import { atOf } from "../http/times.ts";

export const findingHandlers: Handlers<typeof findingRoutes> = {
  async listFindings({ cursors, deps, query }) {
    const filter = { ...withCalendars(query), at: atOf(query, deps.now()), from: cursors.read() };
    return cursors.reply(await listFindings(deps, filter));
  },

  getPolicy({ deps }) {
    const { deny, intents } = deps.config.policy;
    const views = intents.map((each) => ({
      ...each,
      require: spelled(each.require),
      permit: spelled(each.permit),
    }));
    return { intents: views, deny: spelled(deny) };
  },

  listAgreements: async ({ cursors, deps, query }) =>
    cursors.reply(await listAgreements(deps, { ...withCalendars(query), from: cursors.read() })),

  exportPolicy: async ({ cursors, deps, query }) =>
    cursors.reply(await exportSharing(deps, { ...withCalendars(query), from: cursors.read() })),

  checkPolicy: async ({ body: { config, limit }, cursors, deps }) =>
    cursors.reply(await checkConfig(deps, config, { limit, from: cursors.read() })),

  async listAcceptances({ cursors, deps, query }) {
    const { cursor, limit, ...chosen } = withCalendars(query);
    const { items, next } = await listAcceptances(deps, limit, cursors.read(), chosen);
    return cursors.reply({
      items: await viewAll(deps, items),
      next: next && deps.store.acceptances.positionOf(next),
      ...(await limitsOfCut(deps, { cursor })),
    });
  },

  acceptFinding: async ({ body, ...call }) =>
    viewOne(call.deps, await acceptAll({ ...call, body: { ...body, findings: [body] } })),

  acceptFindings: async (call) => ({ items: await viewAll(call.deps, await acceptAll(call)) }),

  getAcceptance: async ({ deps, params }) => viewOne(deps, [await findAcceptance(deps, params.id)]),

  async withdrawAcceptance({ caller, deps, params, query, record }) {
    const acceptance = await findAcceptance(deps, params.id);
    const details = { calendars: [acceptance.calendarId], detail: acceptance.ruleId, ...query };
    return viewOne(deps, [await record(details, () => withdraw(deps, acceptance, caller.by))]);
  },
};

function acceptAll({
  body,
  caller,
  deps,
  record,
}: Call<typeof findingRoutes.acceptFindings>): Promise<Acceptance[]> {
  const { findings, reason } = body;
  const until = body.until ?? undefined;
  const calendars = [...new Set(findings.map(({ calendarId }) => calendarId))];
  const rules = [...new Set(findings.map(({ ruleId }) => ruleId))].join(", ");
  const detail = `${rules}${until ? `, until ${until}` : ""}: ${reason}`;
  return record({ calendars, detail }, () => accept(deps, findings, { reason, until, by: caller.by }));
}

async function viewAll(deps: Dependencies, acceptances: Acceptance[]): Promise<AcceptanceView[]> {
  return (await withNames(deps, acceptances)).map((each) => viewAcceptance(each, deps.now()));
}

async function viewOne(deps: Dependencies, acceptances: Acceptance[]): Promise<AcceptanceView> {
  const [view] = await viewAll(deps, acceptances);
  if (!view) throw new Error("There is no acceptance to show.");
  return view;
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

function textOf([scope, second]: Principal): string {
  return !scope?.value ? "public" : second ? scope.value : describeScope(scope);
}

function spelled<Entry extends { principal: Principal }>(
  entries: Entry[],
): (Omit<Entry, "principal"> & { principal: string })[] {
  return entries.map((entry) => ({ ...entry, principal: textOf(entry.principal) }));
}
