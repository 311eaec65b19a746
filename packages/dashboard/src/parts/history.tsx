// The pieces of a timeline's entry, for calendars and groups alike.
import type { ComponentChildren, JSX } from "preact";
import type { ChangeView, VersionView } from "#api/contract/replies/history";
import { Actor, Badge, Difference, Time } from "./marks.tsx";

export function EntryTitle({
  of: { severity, observedAt },
  children,
}: {
  of: Pick<VersionView, "severity" | "observedAt">;
  children: ComponentChildren;
}): JSX.Element {
  return (
    <div class="entry">
      {children}
      {severity !== "info" && <Badge>{severity}</Badge>}
      <span class="quiet">
        <Time at={observedAt} />
      </span>
    </div>
  );
}

export function Changed({ change, id }: { change: ChangeView; id: string }): JSX.Element {
  return (
    <div>
      <Difference change={change} calendarId={id} />
      {(change.actor || change.action) && (
        <p class="quiet by">
          by <Actor change={change} />
        </p>
      )}
    </div>
  );
}

/** An entry shows only a few changes, so those that gave the version its severity come first. */
export function worstFirst({ changes, severity }: VersionView): ChangeView[] {
  return [
    ...changes.filter((change) => change.severity === severity),
    ...changes.filter((change) => change.severity !== severity),
  ];
}
