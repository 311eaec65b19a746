// The API's side of acceptances. It stores the decision, and a worker then brings the findings into line.

import { randomUUID } from "node:crypto";
import pMap from "p-map";
import {
  type Acceptance,
  acceptancePrefix,
  newAcceptanceId,
  newestByRule,
} from "#core/acceptances/acceptance";
import { ENDING_LABELS } from "#core/acceptances/ending-labels";
import { NO_ROLE } from "#core/calendars/role";
import { recheckBy } from "#core/calendars/transitions/checking";
import { withAcceptances } from "#core/calendars/transitions/publishing";
import { ConflictError, InputError, NotFoundError } from "#core/errors";
import type { Calendars } from "#core/queries/filters";
import { compareText } from "#core/text";
import { endOfDay, MINUTE, SECOND } from "#core/time";
import { findCalendar } from "../calendars.ts";
import type { Dependencies } from "../dependencies.ts";
import { requestJudging } from "../directory/judge-again.ts";
import { withSelected } from "../directory/places.ts";
import { type Page, takePage } from "../page.ts";
import { pollWhile } from "../poll.ts";
import { acceptancesOf, end } from "./acceptances.ts";

/** How long a request waits for the worker, so that the next list of findings shows the decision. */
const PATIENCE = 5 * SECOND;
const concurrency = 10;

export interface Choice {
  calendarId: string;
  ruleId: string;
  /** What the person was shown. The finding must not have grown beyond it. */
  role?: string | undefined;
  outsiderCount?: number | undefined;
}

export type Terms = Pick<Acceptance, "reason" | "until" | "by">;

/** Checks all the findings before it accepts any. Accepting one again replaces its acceptance. */
export async function accept(deps: Dependencies, choices: Choice[], terms: Terms): Promise<Acceptance[]> {
  if (endOfDay(terms.until) <= deps.now()) throw new InputError("until: that day is over, in UTC");
  const drafts = await pMap(
    Map.groupBy(choices, ({ calendarId }) => calendarId),
    ([calendarId, own]) => draftsFor(deps, calendarId, own, terms),
    { concurrency },
  );
  const saved = await pMap(drafts.flat(), (draft) => deps.store.acceptances.create(draft), { concurrency });
  await awaitFindings(deps, saved);
  return saved;
}

async function draftsFor(
  deps: Dependencies,
  calendarId: string,
  choices: Choice[],
  terms: Terms,
): Promise<Acceptance[]> {
  const { now, store } = deps;
  const [calendar, head] = await Promise.all([
    findCalendar(deps, calendarId),
    store.versions.head(calendarId),
  ]);
  const earlier = newestByRule(await acceptancesOf(deps, calendar));
  const draft = async ({ ruleId, ...shown }: Choice): Promise<Acceptance> => {
    const at = now();
    const finding = await store.findings.get({ calendarId, ruleId });
    if (!finding || !head) throw new NotFoundError(`${calendarId} has no finding for ${ruleId}.`);
    const { denied, deniedCount, outsiderCount: count = 0, policy, role } = finding;
    const isCurrent = (head.rules.find(({ id }) => id === ruleId)?.role ?? NO_ROLE) === role;
    if (!isCurrent || (shown.role ?? role) !== role || (shown.outsiderCount ?? count) < count)
      throw new ConflictError(
        `${ruleId} on ${calendarId} has changed, so nothing was accepted. Look at it again.`,
      );
    const what = {
      calendarId,
      ruleId,
      role,
      policy,
      version: head.version,
      members: { count, at },
      denied,
      deniedCount,
    };
    const id = newAcceptanceId(calendarId);
    const number = (earlier.get(ruleId)?.number ?? 0) + 1;
    return { id, userId: calendar.userId, ...what, ...terms, at, number, unjudged: true, revision: 0 };
  };
  const drafts = await pMap(new Map(choices.map((each) => [each.ruleId, each])).values(), draft, {
    concurrency,
  });
  await store.calendars.update(calendar, withAcceptances);
  return drafts;
}

export async function findAcceptance({ store }: Dependencies, id: string): Promise<Acceptance> {
  const acceptance = await store.acceptances.get(id);
  if (!acceptance) throw new NotFoundError(`There is no acceptance ${id}.`);
  return acceptance;
}

/** Safe to repeat. */
export async function withdraw(deps: Dependencies, acceptance: Acceptance, by: string): Promise<Acceptance> {
  const { now, store } = deps;
  // If this request dies before it has queued its job, a tick opens the finding instead.
  await store.calendars.update(await findCalendar(deps, acceptance.calendarId), (current) =>
    recheckBy(current, now() + MINUTE),
  );
  const withdrawn = await end(deps, acceptance, { cause: "withdrawn", at: now(), by });
  const { cause = "withdrawn" } = withdrawn.ended ?? {};
  if (cause !== "withdrawn")
    throw new ConflictError(`That acceptance has already ended: ${ENDING_LABELS[cause]}.`);
  await awaitFindings(deps, [withdrawn]);
  return withdrawn;
}

async function awaitFindings(deps: Dependencies, acceptances: Acceptance[]): Promise<void> {
  const deadline = deps.timeout(PATIENCE);
  const calendars = new Set(acceptances.map(({ calendarId }) => calendarId));
  await pMap(calendars, (id) => requestJudging(deps, id, randomUUID(), { hurry: true }), { concurrency });
  const awaitOne = (acceptance: Acceptance): Promise<boolean> => {
    const isShown = async (): Promise<boolean> => {
      const finding = await deps.store.findings.get(acceptance);
      const isMarked = finding?.acceptance?.id === acceptance.id;
      return !finding || (acceptance.ended ? !isMarked : isMarked);
    };
    return pollWhile(deps, false, isShown, (shown) => !shown && !deadline.aborted);
  };
  await pMap(acceptances, awaitOne, { concurrency });
}

/** Newest first, the ended ones too. */
export async function listAcceptances(
  deps: Dependencies,
  limit: number,
  from: string | undefined,
  { calendar: calendarId, selectors }: Calendars,
): Promise<Page<Acceptance>> {
  const { acceptances } = deps.store;
  if (!calendarId) {
    const all = withSelected(deps, selectors, acceptances.list({ from, pageSize: limit + 1 }), (each) => [
      each.calendarId,
    ]);
    return takePage(all, limit, { keep: ({ isSelected }) => isSelected });
  }
  const positionOf = (acceptance: Acceptance): string => acceptances.positionOf(acceptance) ?? "";
  const own = (await acceptances.beside(acceptancePrefix(calendarId)))
    .filter((acceptance) => !from || positionOf(acceptance) <= from)
    .sort((a, b) => compareText(positionOf(b), positionOf(a)));
  return takePage(own, limit);
}
