import { describePlan, noLongerKept } from "#core/retention/describe";
import { type Plan, plansOf } from "#core/retention/retention";
import { plural } from "#core/text";
import { DAY } from "#core/time";
import type { Dependencies } from "../../dependencies.ts";
import { readRetention } from "../../unknowns/cut.ts";
import { lastPass, STILL_IN_FILE } from "./remove.ts";

export interface Outlook {
  /** Zero if the whole history is kept. */
  cut: number;
  /** `count` is known during a notice, once the table has been gone through. */
  plans: (Plan & { count: number | undefined })[];
  lines: string[];
}

/** What is kept, and what will go. */
export async function retentionOutlook(deps: Dependencies): Promise<Outlook> {
  const [retention, pass] = await Promise.all([readRetention(deps), lastPass(deps)]);
  const plans = plansOf(retention).map((plan) => {
    const isCounted =
      pass?.isDone &&
      pass.plans.some(({ days, from, kind }) => from && kind === plan.kind && days === plan.days);
    return { ...plan, count: plan.from && isCounted ? (pass.counts[plan.kind] ?? 0) : undefined };
  });
  const cut = retention.cuts.history ?? 0;
  const behind = Math.floor((retention.seenAt - retention.trusted) / DAY);
  const isUnerased = deps.machine && (pass?.hasRemoved || pass?.erasingSince !== undefined);
  const lines = [
    ...plans.map((plan) => describePlan(plan, plan.count)),
    cut > 0 && !plans.some(({ from, kind }) => kind === "history" && !from) && noLongerKept(cut),
    plans.length > 0 && isUnerased && STILL_IN_FILE,
    plans.length > 0 &&
      behind > 0 &&
      `Removal is ${plural(behind, "day")} behind, as the clock has jumped or aclwatch was not running. It catches up by a day each day.`,
  ];
  return { cut, plans, lines: lines.flatMap((line) => line || []) };
}
