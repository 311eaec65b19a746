const MONTHS = "january february march april may june july august september october november december".split(
  " ",
);
const YEAR_FIRST = /^(\d{4})(?:[-/]|\. ?)(\d\d?)(?:[-/]|\. ?)(\d\d?)\.?$/;
const YEAR_LAST = /^(\d\d?)(?:[-/]|\. ?)(\d\d?)(?:[-/]|\. ?)(\d\d|\d{4})\.?$/;
const WITH_MONTH_NAME = /^(\d\d?)(?:st|nd|rd|th|\.)?[ -]([a-z]{3,})[.,]?[ -](\d{4})$/;

/** A date as YYYY-MM-DD, or else what is wrong with it, as the end of a sentence that begins with the text. */
export type DateReading = { date: string; problem?: undefined } | { date?: undefined; problem: string };

/** Reads a date as people type it, if it has only one reading. `otherwise` is the problem if it is no date at all. */
export function readDate(input: string, otherwise = "is not a date such as 2026-01-31"): DateReading {
  const readings = readingsOf(input.trim().toLowerCase().replace(/\s+/g, " "));
  if (readings.length === 0) return { problem: otherwise };
  if (readings.some(([year]) => year?.length === 2))
    return { problem: "is ambiguous: its year needs four digits" };
  const dates = readings.map((parts) => parts.map((part) => part.padStart(2, "0")).join("-"));
  const [date, other] = new Set(dates.filter(exists));
  if (!date) return { problem: "is not a real date" };
  if (!other) return { date };
  return {
    problem:
      "is ambiguous: some countries put the day first and some the month. Write it as 2026-04-03 or 3 April 2026",
  };
}

/** Each year, month and day that the text may mean. */
function readingsOf(text: string): string[][] {
  const yearFirst = YEAR_FIRST.exec(text);
  if (yearFirst) return [yearFirst.slice(1)];
  const [, first = "", second = "", last] = YEAR_LAST.exec(text) ?? [];
  if (last)
    return [
      [last, first, second],
      [last, second, first],
    ];
  const dayFirst = text.replace(/^([a-z]+)\.? (\w+)/, "$2 $1");
  const [, day = "", name, year = ""] = WITH_MONTH_NAME.exec(dayFirst) ?? [];
  const month = MONTHS.findIndex((month) => name && month.startsWith(name)) + 1;
  return month ? [[year, String(month), day]] : [];
}

/** `Date` cannot be left to judge, because it turns 31 April into 1 May. */
function exists(date: string): boolean {
  return new Date(`${date}T00:00Z`).toJSON()?.slice(0, 10) === date;
}

/** The first or last instant of a date in this machine's zone. A day's last hour can happen twice, so its end is found from the next day. */
export function localEdge(date: string, edge: "start" | "end"): number {
  const [year = 0, month = 0, day = 0] = date.split("-").map(Number);
  return edge === "start"
    ? new Date(year, month - 1, day).getTime()
    : new Date(year, month - 1, day + 1).getTime() - 1;
}
