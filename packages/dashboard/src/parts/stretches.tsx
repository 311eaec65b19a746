// The columns that every list of access in a period has.
import type { AccessView } from "#api/contract/replies/queries";
import { GAP_LABELS } from "#core/calendars/gap-labels";
import { Badge, Time } from "./marks.tsx";
import type { Columns } from "./table.tsx";

export const stretchColumns: Columns<AccessView> = {
  From: ({ since }) => <Time at={since} />,
  Until: ({ gap, until }) => (
    <>
      {until ? <Time at={until} /> : "Still"}{" "}
      {gap && <Badge tone="medium">{`at times ${GAP_LABELS[gap.cause]}`}</Badge>}
    </>
  ),
};
