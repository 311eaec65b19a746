import type { JSX } from "preact";
import { useContext, useState } from "preact/hooks";
import { survey } from "#api/client/survey";
import { allPages } from "../../api.ts";
import { Session } from "../../session.ts";
import { PlanDialog } from "../../undo/plan-dialog.tsx";
import type { Job } from "../../undo/plans.ts";

/** `who` is an address, or `*@domain`. */
export function RemoveEverywhere({ who }: { who: string }): JSX.Element | null {
  const [open, setOpen] = useState(false);
  if (!useContext(Session).admin) return null;
  return (
    <>
      <button type="button" onClick={() => setOpen(true)}>
        Remove everywhere…
      </button>
      {open && (
        <PlanDialog
          title={`Remove ${who} everywhere`}
          find={() => findRules(who)}
          onClose={() => setOpen(false)}
        />
      )}
    </>
  );
}

async function findRules(who: string): Promise<Job> {
  const { incomplete, remaining, unwatched, warnings, watched } = await survey(
    allPages,
    who.trim().toLowerCase(),
  );
  const targets = [...watched, ...unwatched].map(({ calendarId, calendarName }) => ({
    calendarId,
    calendarName,
    kind: "revoke" as const,
    body: { principal: who },
  }));
  return { targets, notes: [remaining, warnings], incomplete };
}
