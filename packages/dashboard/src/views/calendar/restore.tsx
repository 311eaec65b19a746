import type { JSX } from "preact";
import { useContext, useState } from "preact/hooks";
import type { CalendarView } from "#api/contract/replies/calendars";
import { Session } from "../../session.ts";
import { PlanDialog } from "../../undo/plan-dialog.tsx";

export function Restore({
  calendar,
  version,
}: {
  calendar: CalendarView;
  version: number;
}): JSX.Element | null {
  const { admin, undo } = useContext(Session);
  // The version on the page may change while the dialog is open.
  const [chosen, setChosen] = useState<number>();
  const isPast = version < calendar.version;
  if (!undo) return null;
  if (!admin) return isPast ? <p class="quiet">To restore this version takes the admin role.</p> : null;
  const target = { calendarId: calendar.id, calendarName: calendar.name, body: { version: chosen } };
  return (
    <>
      {isPast && (
        <p>
          <button type="button" onClick={() => setChosen(version)}>
            Restore version {version}…
          </button>
        </p>
      )}
      {chosen && (
        <PlanDialog
          title={`Restore version ${chosen}`}
          find={async () => ({ targets: [{ ...target, kind: "restore" }] })}
          onClose={() => setChosen(undefined)}
        />
      )}
    </>
  );
}
