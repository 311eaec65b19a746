import type { Calendar } from "#core/calendars/record";
import { GROUPS } from "#core/records/registry";
import type { Dependencies } from "../dependencies.ts";
import { type Page, takePage } from "../page.ts";

export function listGroups({ store }: Dependencies, limit: number, from?: string): Promise<Page<Calendar>> {
  return takePage(store.calendars.list({ list: GROUPS, from, pageSize: limit + 1 }), limit);
}
