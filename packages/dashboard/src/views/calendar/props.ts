import type { CalendarView } from "#api/contract/replies/calendars";
import type { Route } from "../../router.ts";

export type CalendarProps = { calendar: CalendarView; query: Route["query"] };
