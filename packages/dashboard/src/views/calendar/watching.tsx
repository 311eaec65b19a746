// The buttons that start and stop watching a calendar.
import type { JSX } from "preact";
import { useContext, useState } from "preact/hooks";
import type { CalendarView } from "#api/contract/replies/calendars";
import { idTyped } from "#core/calendars/typed-calendar";
import { api } from "../../api.ts";
import { problemOfCalendar } from "../../parts/calendar-field.ts";
import { Confirm } from "../../parts/dialog.tsx";
import { Field, type Values } from "../../parts/form.tsx";
import { go } from "../../router.ts";
import { Session } from "../../session.ts";

function setWatched(id: string, watched: boolean): Promise<CalendarView> {
  return watched
    ? api.write("PUT /v1/calendars/{id}", { id }, {})
    : api.write("DELETE /v1/calendars/{id}", { id });
}

export function WatchNew(): JSX.Element | null {
  const [open, setOpen] = useState(false);
  const watch = async ({ calendar = "" }: Values): Promise<void> => {
    if (!calendar) throw new Error("Give the calendar's id, or a link to it.");
    go(["calendars", (await setWatched(idTyped(calendar), true)).id]);
  };
  if (!useContext(Session).admin) return null;
  return (
    <>
      <button type="button" onClick={() => setOpen(true)}>
        Watch a calendar…
      </button>
      {open && (
        <Confirm title="Watch a calendar" label="Watch" action={watch} onClose={() => setOpen(false)}>
          <p>
            A person's calendar has their address as its id. Any other has its id in its settings at Google.
          </p>
          <Field label="Calendar id, or a link" name="calendar" required problemOf={problemOfCalendar} />
        </Confirm>
      )}
    </>
  );
}

export function WatchSwitch({
  calendar,
  onChange,
}: {
  calendar: CalendarView;
  onChange(): void;
}): JSX.Element | null {
  // The calendar's state may change while the dialog is open, and what it does must not.
  const [asked, setAsked] = useState<"Watch again" | "Unwatch">();
  const offered = calendar.state === "stopped" ? "Watch again" : "Unwatch";
  if (!useContext(Session).admin) return null;
  return (
    <>
      <button type="button" onClick={() => setAsked(offered)}>
        {offered}…
      </button>
      {asked && (
        <Confirm
          title={`${asked}: ${calendar.name ?? calendar.id}`}
          label={asked}
          action={() => setWatched(calendar.id, asked !== "Unwatch").then(onChange)}
          onClose={() => setAsked(undefined)}
        >
          <p>
            {asked === "Unwatch"
              ? "aclwatch will no longer see who it is shared with, and will send no alerts when that changes. Its history stays."
              : "aclwatch will read its sharing again. What has changed meanwhile becomes one new version."}
          </p>
        </Confirm>
      )}
    </>
  );
}
