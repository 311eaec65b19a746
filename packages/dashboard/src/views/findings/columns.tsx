import type { JSX } from "preact";
import type { FindingView } from "#api/contract/replies/findings";
import { describeBreach, describeWithin, isThroughMembers } from "#core/policy/describe-finding";
import { adviceFor } from "#core/policy/policies";
import { memberLabel, roleLabel } from "../../labels.ts";
import { OutsidersWithin } from "../../parts/group-marks.tsx";
import { Badge, CalendarLink, Grantee, Text, Time } from "../../parts/marks.tsx";
import type { Columns } from "../../parts/table.tsx";
import { href } from "../../router.ts";

export const findingColumns = {
  Severity: ({ severity }) => <Badge>{severity}</Badge>,
  Calendar: ({ calendarId, calendarName }) => <CalendarLink id={calendarId} name={calendarName} />,
  Who: (finding) => (
    <>
      <Grantee {...finding} />
      <OutsidersWithin of={finding} />
      {(finding.denied || (!finding.outsiders && isThroughMembers(finding))) && (
        <div class="quiet">
          <Text>{`with ${describeWithin(finding)}`}</Text>
        </div>
      )}
    </>
  ),
  Can: (finding) => (
    <>
      {roleLabel(finding.role)}
      <div class="quiet">
        <Text>{memberLabel(describeBreach(finding))}</Text>
      </div>
    </>
  ),
} satisfies Columns<Omit<FindingView, "owner" | "since" | "unit">>;

export const Since = ({ since }: FindingView): JSX.Element => <Time at={since} />;

/** The list on which an admin can decide on the finding. */
export function findingHref({ calendarId, acceptance }: FindingView): string {
  return href(["findings"], { state: acceptance && "accepted", calendar: calendarId });
}

export function FindingLink({ of }: { of: FindingView | undefined }): JSX.Element | null {
  return of ? (
    <a href={findingHref(of)} title={of.acceptance?.reason ?? adviceFor(of.policy)}>
      <Badge>{of.acceptance ? "accepted" : of.severity}</Badge>
    </a>
  ) : null;
}

export function Terms({
  of: { reason, by, at, until },
}: {
  of: NonNullable<FindingView["acceptance"]>;
}): JSX.Element {
  return (
    <div class="advice">
      <Text>{reason}</Text>
      <div class="quiet">
        <Text>{by}</Text>, <Time at={at} />
      </div>
      <div class="quiet">{until ? `Last day ${until} (UTC)` : "No last day"}</div>
    </div>
  );
}
