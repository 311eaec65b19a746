import type { JSX } from "preact";
import type { MembershipChangeView } from "#api/contract/replies/groups";
import { groupId } from "#core/groups/group-id";
import { describeEmpty } from "#core/unknowns/verdict";
import { usePages } from "../../loading.ts";
import { Card, Empty, Loaded, Pager, Warnings } from "../../parts/frames.tsx";
import { GroupLink, GroupPath } from "../../parts/group-marks.tsx";
import { Changed, EntryTitle } from "../../parts/history.tsx";

/** Who joined or left the groups that led to the calendar. These changes make no version of it. */
export function MembershipChanges({ id }: { id: string }): JSX.Element {
  const changes = usePages("GET /v1/calendars/{id}/membership-changes", { id }, 10);
  return (
    <Card title="History of its groups">
      <Warnings warnings={changes.data?.warnings} />
      <Loaded of={changes}>
        {({ items, nextCursor, ...limits }) =>
          items.length > 0 ? (
            <ol class="timeline">
              {items.map((change, index) => (
                <Entry key={index} change={change} />
              ))}
            </ol>
          ) : (
            <Empty>
              {nextCursor
                ? "Nothing so far. Next searches further."
                : describeEmpty("No change of members has been seen to touch it.", limits)}
            </Empty>
          )
        }
      </Loaded>
      <Pager of={changes} label="membership changes" />
    </Card>
  );
}

function Entry({ change }: { change: MembershipChangeView }): JSX.Element {
  const above = change.through.slice(1);
  return (
    <li>
      <EntryTitle of={change}>
        <GroupLink address={change.group} />
      </EntryTitle>
      {above.length > 0 && (
        <p class="quiet">
          In <GroupPath through={above} />
        </p>
      )}
      <Changed change={change} id={groupId(change.group)} />
    </li>
  );
}
