import type { JSX } from "preact";
import type { GroupView } from "#api/contract/replies/groups";
import { usePages } from "../loading.ts";
import { Card, Heading } from "../parts/frames.tsx";
import { GroupLink, OutsidersWithin } from "../parts/group-marks.tsx";
import { State, Time } from "../parts/marks.tsx";
import { type Columns, PagedTable } from "../parts/table.tsx";

const columns: Columns<GroupView> = {
  Group: (group) => (
    <>
      <GroupLink address={group.address} />
      <OutsidersWithin of={group} />
    </>
  ),
  State: (group) => <State calendar={group} />,
  Versions: ({ version }) => version,
  Checked: ({ checkedAt }) => <Time at={checkedAt} />,
};

export function Groups(): JSX.Element {
  const groups = usePages("GET /v1/groups", {}, 50);
  return (
    <>
      <Heading title="Groups">
        <p>The company's groups that a rule names or has named, and those nested in them.</p>
      </Heading>
      <Card>
        <PagedTable
          of={groups}
          label="groups"
          columns={columns}
          empty="No group is followed yet. One appears here when a calendar is shared with it."
        />
      </Card>
    </>
  );
}
