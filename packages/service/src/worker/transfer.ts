import type { Calendar } from "#core/calendars/record";
import { makeDue } from "#core/calendars/transitions/checking";
import { handedOver } from "#core/calendars/transitions/identity";
import { readerOf } from "#core/config/config";
import { isSamePerson } from "#core/identity/person";
import type { Step } from "#core/undo/action";
import { TRANSFER_IS_OFF } from "#core/undo/switched-off";
import { readDataOwner, transferCalendar } from "#google/rule-writer";
import type { GoogleDependencies } from "../dependencies.ts";

/** Makes `heir` the calendar's data owner. Google is asked who that is before and after, so it is safe to repeat. */
export async function takeTransfer(
  deps: GoogleDependencies,
  calendar: Calendar,
  heir: string,
): Promise<Pick<Step, "detail" | "status">> {
  const { config, google, signal, store } = deps;
  if (!config.undo.transfer) return { status: "skipped", detail: TRANSFER_IS_OFF };
  const readAs = (reader: string | undefined): Promise<string | undefined> =>
    readDataOwner(google.auth, calendar.id, { reader, signal });
  // The transfer may have cost the former owner their access.
  const read = (): Promise<string | undefined> =>
    readAs(readerOf(calendar, config)).catch(() => readAs(heir));

  let owner = await read();
  if (isSamePerson(owner, calendar.dataOwner) && owner !== heir) {
    await transferCalendar(google.auth, calendar.id, heir, { reader: config.google.admin, signal }).catch(
      async (error) => {
        // Its reply may only have been lost.
        if ((await read()) !== heir) throw error;
      },
    );
    owner = await read();
  }
  if (owner !== heir)
    return { status: "skipped", detail: `Google names ${owner ?? "nobody"} as its data owner.` };
  // Its channel was opened as the former owner, so it is due to be replaced.
  await store.calendars.update(calendar, (current) => makeDue(handedOver(current, heir), deps.now()));
  return { status: "done", detail: null };
}
