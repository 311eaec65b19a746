import type { JSX } from "preact";
import type { GroupView } from "#api/contract/replies/groups";
import type { VersionView } from "#api/contract/replies/history";
import { plural } from "#core/text";
import { usePages, useSlice } from "../../loading.ts";
import { Card, Loaded, Pager, Warnings } from "../../parts/frames.tsx";
import { Changed, EntryTitle, worstFirst } from "../../parts/history.tsx";
import { href } from "../../router.ts";

interface Props {
  group: GroupView;
  at: string | undefined;
}

export function Timeline({ group, at }: Props): JSX.Element {
  const versions = usePages("GET /v1/groups/{address}/versions", { address: group.address }, 10);
  return (
    <Card title="History">
      <Warnings warnings={versions.data?.warnings} />
      <Loaded of={versions}>
        {({ items }) => (
          <ol class="timeline">
            {items.map((item) => (
              <Entry key={item.version} group={group} at={at} item={item} />
            ))}
          </ol>
        )}
      </Loaded>
      <Pager of={versions} label="versions" />
    </Card>
  );
}

function Entry({ group: { id, address }, at, item }: Props & { item: VersionView }): JSX.Element {
  const { version, observedAt, changes, changeCount, ruleCount } = item;
  const members = plural(ruleCount, "member");
  const page = useSlice(worstFirst(item), 5);
  return (
    <li aria-current={observedAt === at}>
      <EntryTitle of={item}>
        <a href={href(["groups", address], { at: observedAt })}>Version {version}</a>
      </EntryTitle>
      <p class="quiet">
        {version === 1
          ? `First seen, with ${members}.`
          : `${members} after ${plural(changeCount, "change")}.`}
        {changeCount > changes.length &&
          ` Only ${changes.length.toLocaleString()} of the changes are listed.`}
      </p>
      {page.items.map((change) => (
        <Changed key={`${change.ruleId} ${change.kind}`} change={change} id={id} />
      ))}
      <Pager of={page} label={`changes in version ${version}`} />
    </li>
  );
}
