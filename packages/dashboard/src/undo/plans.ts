// Makes and applies undo's plans, one for each calendar.

import pMap from "p-map";
import { useEffect, useRef, useState } from "preact/hooks";
import { applyPlan, doubtsAfter, sendPlan } from "#api/client/apply";
import { CONCURRENCY, requireWithinLimit, stepsIn, type Target } from "#api/client/bulk";
import type { PlanView } from "#api/contract/replies/plans";
import { ApiError, api } from "../api.ts";
import { useTask } from "../loading.ts";

const POLL = 2000;

export interface Job {
  targets: Target[];
  /** Is called once the plans are made. Each list is shown as one notice beside them. */
  notes?(): Promise<string[][]>;
  /** Calendars may be missing from `targets`. */
  incomplete?: boolean;
}

export interface Entry extends Target {
  plan?: PlanView | undefined;
  /** Each plan has its own, so that applying it twice writes once. */
  requestId?: string;
  error?: string | undefined;
}

export interface Plans extends Pick<Job, "incomplete"> {
  notes: string[][];
  entries: Entry[];
  /** What is under way, and how many calendars it has dealt with. */
  progress: { verb: "Planning" | "Applying"; done: number; total: number } | undefined;
  error: string | undefined;
  /** A reply to Apply was lost, and aclwatch is being asked again. */
  isFindingOut: boolean;
  apply(reason: string | undefined): void;
  /** Adds the rules for the same people's other addresses, and plans again. */
  includeRelated(): void;
  /** Watches the calendars that are not watched, and plans again. */
  watch(): void;
}

export function isWaiting({ plan }: Entry): boolean {
  return plan !== undefined && !plan.applied && !plan.obstacle && plan.steps.length > 0;
}

export function hasRelated(entry: Entry): boolean {
  return isWaiting(entry) && Boolean(entry.plan?.related.length);
}

export function isUnwatched({ plan }: Entry): boolean {
  return plan?.watched === false;
}

export function usePlans(find: () => Promise<Job>): Plans {
  const [job, setJob] = useState<Job>();
  const [notes, setNotes] = useState<string[][]>([]);
  const [entries, setEntries] = useState<Entry[]>([]);
  const [progress, setProgress] = useState<NonNullable<Plans["progress"]>>({
    verb: "Planning",
    done: 0,
    total: 0,
  });
  const { busy, error, run } = useTask();
  const [isFindingOut, setFindingOut] = useState(false);
  const closed = useRef(false);
  const apply = (entry: Entry): Promise<Entry> => applied(entry, () => setFindingOut(true));

  const each = async (chosen: Entry[], work: (entry: Entry) => Promise<Entry>): Promise<void> => {
    const one = async (entry: Entry): Promise<void> => {
      const next = await work(entry).catch((failure: Error) => ({ ...entry, error: failure.message }));
      setEntries((all) => all.map((old) => (old.calendarId === next.calendarId ? next : old)));
    };
    await pMap(chosen, one, { concurrency: CONCURRENCY });
  };
  const counted = (verb: "Planning" | "Applying", chosen: Entry[], work: typeof watched): Promise<void> => {
    setProgress({ verb, done: 0, total: chosen.length });
    const advance = (): void => setProgress((old) => ({ ...old, done: old.done + 1 }));
    return each(chosen, (entry) => work(entry).finally(advance));
  };

  useEffect(() => {
    run(async () => {
      const found = await find();
      requireWithinLimit(stepsIn(found.targets));
      setJob(found);
      setEntries(found.targets);
      await counted("Planning", found.targets, async (entry) => (closed.current ? entry : planned(entry)));
      setNotes((await found.notes?.()) ?? []);
    });
    return () => {
      closed.current = true;
    };
  }, []);

  // The API waits only so long for the steps, and one that fails later must still be shown.
  useEffect(() => {
    const open = entries.filter(({ plan }) => plan && !plan.finished);
    if (busy || open.length === 0) return undefined;
    const timer = setTimeout(() => each(open, apply), POLL);
    return () => clearTimeout(timer);
  }, [entries, busy]);

  return {
    ...job,
    notes,
    entries,
    progress: busy || !(job || error) ? progress : undefined,
    error,
    isFindingOut: busy && isFindingOut,
    apply: (reason) =>
      run(() =>
        counted(
          "Applying",
          entries
            .filter(isWaiting)
            .map((entry) => ({ ...entry, body: { ...entry.body, ...(reason && { reason }) } })),
          apply,
        ).finally(() => setFindingOut(false)),
      ),
    includeRelated: () => run(() => counted("Planning", entries.filter(hasRelated), withRelated)),
    watch: () => run(() => counted("Planning", entries.filter(isUnwatched), watched)),
  };
}

function send({ body, calendarId, kind }: Entry, more?: object): Promise<PlanView> {
  return sendPlan(api, calendarId, kind, { ...body, ...more });
}

async function planned(entry: Entry): Promise<Entry> {
  // `randomUUID` is missing from a page that is served without TLS.
  const requestId = crypto.getRandomValues(new Uint32Array(4)).join("-");
  return { ...entry, plan: await send(entry), requestId, error: undefined };
}

function withRelated(entry: Entry): Promise<Entry> {
  const rules = [...(entry.body.rules ?? []), ...(entry.plan?.related ?? []).map(({ ruleId }) => ruleId)];
  return planned({ ...entry, body: { ...entry.body, rules } });
}

async function watched(entry: Entry): Promise<Entry> {
  await api.write("PUT /v1/calendars/{id}", { id: entry.calendarId }, {});
  return planned(entry);
}

/**
 * `from` is the version that the plan on screen was made for. The API answers 409 if there is a newer one, so
 * only the plan that was shown can be applied.
 */
async function applied(entry: Entry, onLost: () => void): Promise<Entry> {
  const from = entry.plan?.version;
  const { requestId } = entry;
  try {
    const plan = await applyPlan(() => send(entry, { apply: true, from, requestId }), onLost);
    return { ...entry, plan, error: doubtsAfter(plan)[0] };
  } catch (error) {
    if (!(error instanceof ApiError && error.status === 409)) throw error;
    const fresh = await planned(entry);
    if (fresh.plan?.obstacle) return fresh;
    if (fresh.plan?.version === from) throw error;
    return { ...fresh, error: "The calendar has changed, so nothing was written. This is a new plan." };
  }
}
