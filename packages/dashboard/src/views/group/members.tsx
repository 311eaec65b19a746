import type { JSX } from "preact";
import { useContext, useState } from "preact/hooks";
import type { MemberView } from "#api/contract/replies/groups";
import { groupId } from "#core/groups/group-id";
import { CLOSED_LABELS } from "#core/people/closed-labels";
import { localTime, memberLabel } from "../../labels.ts";
import { usePages } from "../../loading.ts";
import { Loaded, Pager, Warnings } from "../../parts/frames.tsx";
import { Badge, Grantee } from "../../parts/marks.tsx";
import { ownGroup, Session } from "../../session.ts";

interface Props {
  address: string;
  /** Undefined for now. */
  at: string | undefined;
  /** The groups that are open around this one. Groups can contain each other. */
  around?: string[];
}

/** Asks for the members only once it is opened. */
export function OpenGroup(props: Props): JSX.Element {
  const [open, setOpen] = useState(false);
  const label = props.at ? `Members on ${localTime(props.at)}` : "Members";
  return (
    <details class="group" onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary aria-label={`${label} of ${props.address}`}>{label}</summary>
      {open && <Members {...props} />}
    </details>
  );
}

export function Members({ address, at, around = [] }: Props): JSX.Element {
  const members = usePages("GET /v1/groups/{address}/members", { address, at }, 25, { live: !at });
  if (members.error?.status === 404)
    return <Warnings warnings={["Its members are not known.", members.error.message]} />;
  return (
    <>
      <Loaded of={members}>
        {({ items, warnings }) => (
          <>
            <Warnings warnings={warnings} />
            {items.length === 0 && <p class="quiet">It was listed with no members.</p>}
            <ul class="members">
              {items.map((member) => (
                <Member
                  key={member.id}
                  member={member}
                  address={address}
                  at={at}
                  around={[...around, address]}
                />
              ))}
            </ul>
          </>
        )}
      </Loaded>
      <Pager of={members} label={`members of ${address}`} />
    </>
  );
}

function Member({
  member: { account, outsider, scope, role },
  address,
  at,
  around,
}: Required<Props> & { member: MemberView }): JSX.Element {
  const inner = ownGroup(scope, useContext(Session));
  return (
    <li>
      <Grantee scope={scope} calendarId={groupId(address)} outsider={outsider} />{" "}
      <span class="quiet">{memberLabel(role)}</span>
      {account && (
        <>
          {" "}
          <Badge tone="medium">{CLOSED_LABELS[account]}</Badge>
        </>
      )}
      {inner &&
        (around.includes(inner) ? (
          <div class="quiet">Already open above.</div>
        ) : (
          <OpenGroup address={inner} at={at} around={around} />
        ))}
    </li>
  );
}
