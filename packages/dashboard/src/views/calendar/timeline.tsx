import type { JSX } from "preact";
import type { VersionView } from "#api/contract/replies/history";
import { plural } from "#core/text";
import { usePages } from "../../loading.ts";
import { Card, Loaded, Pager, Warnings } from "../../parts/frames.tsx";
import { Changed, EntryTitle, worstFirst } from "../../parts/history.tsx";
import { href } from "../../router.ts";
import type { CalendarProps } from "./props.ts";

const MAX_SHOWN = 5;

export function Timeline({ calendar: { id, version }, query }: CalendarProps): JSX.Element {
  // Poll as well as reloading at each new version, because who made a change becomes known only later.
  const versions = usePages("GET /v1/calendars/{id}/versions", { id }, 10, {
    live: true,
    after: version,
  });
  return (
    <Card title="History">
      <Warnings warnings={versions.data?.warnings} />
      <Loaded of={versions}>
        {({ items }) => (
          <ol class="timeline">
            {items.map((item) => (
              <Entry
                key={item.version}
                id={id}
                item={item}
                current={String(item.version) === query.version}
              />
            ))}
          </ol>
        )}
      </Loaded>
      <Pager of={versions} label="versions" />
    </Card>
  );
}

function Entry({ id, item, current }: { id: string; item: VersionView; current: boolean }): JSX.Element {
  const { version, changeCount, ruleCount } = item;
  const shown = worstFirst(item).slice(0, MAX_SHOWN);
  return (
    <li aria-current={current}>
      <EntryTitle of={item}>
        <a href={href(["calendars", id], { version })}>Version {version}</a>
      </EntryTitle>
      {version === 1 && <p class="quiet">First seen, with {plural(ruleCount, "rule")}.</p>}
      {shown.map((change) => (
        <Changed key={`${change.ruleId} ${change.kind}`} change={change} id={id} />
      ))}
      {changeCount > shown.length && (
        <a href={href(["calendars", id], { from: version - 1, to: version })}>
          All {plural(changeCount, "change")}
        </a>
      )}
    </li>
  );
}
