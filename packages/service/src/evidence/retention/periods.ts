// Takes up the config's periods, tells people of a new or shorter one, and records the cuts.
import { activitySchema } from "#core/activity/activity";
import { settingsEvent } from "#core/alerts/build-event";
import { fingerprint } from "#core/digest";
import { describePlan } from "#core/retention/describe";
import { advanced, type Plan, plansOf, shortened } from "#core/retention/retention";
import { iso } from "#core/time";
import { raiseAlerts } from "../../alerts/raise.ts";
import type { Dependencies } from "../../dependencies.ts";
import { readRetention } from "../../unknowns/cut.ts";

type Announcing = Dependencies & { correlationId: string };

export async function moveCuts(deps: Announcing): Promise<void> {
  const known = await readRetention(deps);
  const wanted = deps.config.retention ?? {};
  const next = advanced(known, wanted, deps.now());
  const news = shortened(known, wanted);
  // The id is the same for a later try, as the periods are saved last.
  const id = `settings-${fingerprint("retention", known.revision, wanted)}`;
  if (news.length > 0)
    await announce(
      deps,
      id,
      plansOf(next).filter(({ kind }) => news.includes(kind)),
    );
  await deps.store.retention.update(known, (current) => (current === known ? next : current));
}

async function announce(deps: Announcing, id: string, plans: Plan[]): Promise<void> {
  const detail = `New settings for retention. ${plans.map((plan) => describePlan(plan)).join(" ")}`;
  const entry = { id, what: "change-settings", detail, by: "the config", outcome: "done", revision: 0 };
  const { at } = await deps.store.activity.create(activitySchema.parse({ ...entry, at: deps.now() }));
  const event = settingsEvent({}, [], iso(at));
  const retention = plans.map(({ before, from = 0, ...plan }) => ({
    ...plan,
    before: iso(before),
    from: iso(from),
  }));
  await raiseAlerts(deps, { ...event, data: { ...event.data, retention } }, id, deps.correlationId);
}
