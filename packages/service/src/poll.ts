import type { Clock } from "#core/clock";
import { backoff, SECOND } from "#core/time";

/** Waits for another function's work: reads the value again, ever less often, for as long as `waiting` says. */
export async function pollWhile<T>(
  { sleep }: Clock,
  first: T,
  read: () => Promise<T>,
  waiting: (value: T) => boolean,
): Promise<T> {
  let value = first;
  for (let polls = 1; waiting(value); polls++) value = await sleep(backoff(polls, 25, SECOND)).then(read);
  return value;
}
