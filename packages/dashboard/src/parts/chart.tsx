import type { JSX } from "preact";
import type { OverviewView } from "#api/contract/replies/queries";
import { plural } from "#core/text";

const STEP = 10;
const BAR = 7;
const HEIGHT = 100;

function dayWords(day: string | undefined): string {
  return new Date(day ?? 0).toLocaleDateString(undefined, {
    month: "short",
    day: "numeric",
    timeZone: "UTC",
  });
}

export function Chart({ days }: { days: OverviewView["changes"] }): JSX.Element {
  const most = Math.max(...days.map(({ count }) => count));
  const describe = ({ day, count }: (typeof days)[number]): string =>
    `${dayWords(day)}: ${plural(count, "change")}`;
  const label = `Changes per day. ${
    days
      .filter(({ count }) => count > 0)
      .map(describe)
      .join("; ") || "None"
  }.`;
  return (
    <figure class="chart">
      <span class="quiet">At most {most.toLocaleString()} a day</span>
      <svg
        viewBox={`0 0 ${days.length * STEP - (STEP - BAR)} ${HEIGHT}`}
        preserveAspectRatio="none"
        role="img"
        aria-label={label}
      >
        {days.map((entry, index) => {
          const height = entry.count > 0 ? Math.max(4, (HEIGHT * entry.count) / most) : 1;
          return (
            <rect
              key={entry.day}
              class={entry.count > 0 ? "some" : "none"}
              x={index * STEP}
              y={HEIGHT - height}
              width={BAR}
              height={height}
            >
              <title>{describe(entry)}</title>
            </rect>
          );
        })}
      </svg>
      <figcaption class="quiet">
        <span>{dayWords(days[0]?.day)}</span>
        <span>Days in UTC</span>
        <span>{dayWords(days.at(-1)?.day)}</span>
      </figcaption>
    </figure>
  );
}
