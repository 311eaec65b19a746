// Small components that each show one fact, such as a time or a grantee. None relies on colour alone.
import type { JSX } from "preact";
import { useContext } from "preact/hooks";
import type { CalendarView } from "#api/contract/replies/calendars";
import type { ChangeView } from "#api/contract/replies/history";
import { describeActor, describeOurs } from "#core/attribution/describe-actor";
import type { Scope } from "#core/calendars/rule";
import { addressOf, CUSTOMER, isGroup } from "#core/groups/group-id";
import { isOutsider } from "#core/identity/domain";
import { printable } from "#core/text";
import { localTime, memberLabel, reasonLabel, roleLabel } from "../labels.ts";
import { href } from "../router.ts";
import { ownGroup, Session } from "../session.ts";

/** Shows text from Google, isolated so that right-to-left characters cannot reorder the text around it. */
export function Text({ children }: { children: string }): JSX.Element {
  const text = printable(children);
  // A short address stays in one piece, and a long one breaks before its @ if it can.
  const parts = text
    .split(/(?=@)/)
    .flatMap((part, index) => (index > 0 && text.length > 28 ? [<wbr key={index} />, part] : part));
  return <bdi class={text.length > 28 ? undefined : "whole"}>{parts}</bdi>;
}

export function Badge({ children, tone = children }: { children: string; tone?: string }): JSX.Element {
  return <span class={`badge ${tone}`}>{children}</span>;
}

/** Shows a time in the viewer's zone, and in UTC on hover, focus or touch. */
export function Time({ at }: { at: string | null }): JSX.Element {
  if (!at) return <span class="quiet">never</span>;
  return (
    <time dateTime={at} title={at} data-utc={`${at.slice(0, 19).replace("T", " ")} UTC`} tabIndex={-1}>
      {localTime(at)}
    </time>
  );
}

export function CalendarLink({
  id,
  name,
  version,
}: {
  id: string;
  name?: string | null;
  version?: number | undefined;
}): JSX.Element {
  if (isGroup(id))
    return (
      <a href={href(["groups", addressOf(id)])}>
        The group <Text>{addressOf(id)}</Text>
      </a>
    );
  // Show a person's calendar by address, which says more than a name. Other ids are opaque, so show the name.
  const label = (id.endsWith(".calendar.google.com") && name) || id;
  return (
    <a href={href(["calendars", id], { version })} title={label === id ? undefined : id}>
      <Text>{label}</Text>
    </a>
  );
}

export function State({
  calendar: { id, state, reason },
}: {
  calendar: Pick<CalendarView, "state" | "reason"> & { id?: string };
}): JSX.Element {
  return (
    <>
      <Badge>{state}</Badge> <span class="quiet">{reasonLabel(reason, id)}</span>
    </>
  );
}

export function Grantee({
  scope: { guest, type, value },
  calendarId,
  outsider = true,
}: {
  scope: Scope;
  calendarId: string;
  /** False if the API knows better than the domain shows. */
  outsider?: boolean | undefined;
}): JSX.Element {
  const session = useContext(Session);
  if (type === CUSTOMER) return <>Everyone in the company</>;
  if (value === undefined)
    return (
      <>
        <a href={href(["people", "public"])}>Anyone on the internet</a> <Badge>public</Badge>
      </>
    );
  if (value === calendarId && value.endsWith(".calendar.google.com"))
    return <span class="quiet">The calendar itself</span>;
  const outside = isOutsider(value, {
    config: session,
    calendarId,
    self: session.serviceAccount ?? undefined,
  });
  return (
    <>
      {type === "domain" && "Everyone at "}
      <a href={href([ownGroup({ type, value }, session) ? "groups" : "people", value])}>
        <Text>{guest ?? value}</Text>
      </a>
      {guest && (
        <span class="quiet" title={value}>
          {" "}
          as a guest
        </span>
      )}
      {type !== "user" && type !== "domain" && (
        <>
          {" "}
          <Badge tone="info">{type}</Badge>
        </>
      )}
      {outside && outsider && (
        <>
          {" "}
          <Badge>outsider</Badge>
        </>
      )}
    </>
  );
}

const SIGNS = { granted: "+", changed: "~", revoked: "−" };
const MEMBER_KINDS = { granted: "joined as", changed: "changed", revoked: "left as" };

export function Difference({
  change,
  calendarId,
  label = isGroup(calendarId) ? MEMBER_KINDS[change.kind] : change.kind,
}: {
  change: Pick<ChangeView, "kind" | "scope" | "before" | "after">;
  calendarId: string;
  label?: string;
}): JSX.Element {
  const { kind, scope, before, after } = change;
  const labelOf = isGroup(calendarId) ? memberLabel : roleLabel;
  return (
    <div class={`difference ${kind}`}>
      <span class="sign" aria-hidden="true">
        {SIGNS[kind]}
      </span>
      <div>
        <Grantee scope={scope} calendarId={calendarId} />
        <div class="roles">
          <span class="kind">{label}</span> {before && <del>{labelOf(before)}</del>}
          {before && after && " → "}
          {after && <ins>{labelOf(after)}</ins>}
        </div>
      </div>
    </div>
  );
}

export function Actor({
  change,
}: {
  change: Pick<ChangeView, "action" | "actor" | "requestedBy">;
}): JSX.Element {
  const { action, actor } = change;
  if (action) return <Text>{describeOurs(change)}</Text>;
  return actor ? (
    <span title={[actor.ip, actor.via].filter(Boolean).join(", ")}>
      <Text>{describeActor(actor)}</Text>
    </span>
  ) : (
    <span class="quiet">not known</span>
  );
}
