import { createContext } from "preact";
import type { SessionView } from "#api/contract/replies/queries";
import type { Scope } from "#core/calendars/rule";
import { isInternal } from "#core/identity/domain";

export const Session = createContext<SessionView>({
  by: "",
  admin: false,
  undo: false,
  people: false,
  demo: false,
  internalDomains: [],
  serviceAccount: null,
});

/** The address, if the scope is a group that can be opened. Google does not show another company's members. */
export function ownGroup({ type, value }: Scope, session: SessionView): string | undefined {
  return session.people && type === "group" && value && isInternal(session, value) ? value : undefined;
}
