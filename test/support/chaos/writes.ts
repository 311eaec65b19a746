// What aclwatch may write to Google, and what it may say of that.

import { invariant } from "./applied.ts";

/** A reply that leaves nothing to do is true of a state that Google had between the request and the reply. */
export function checkClaims({ asked, company }) {
  const isMet = ({ calendarId, goal }, state) =>
    company.states[calendarId]
      .flatMap(Object.keys)
      .every((id) => goal(id, state[id] ?? null) === (state[id] ?? null));
  // An amendment gives up on a rule that someone else has changed, and says so.
  const gaveUp = ({ kind, reply }) =>
    kind === "amend" && reply.steps.some(({ status }) => status === "skipped");
  const claims = asked
    .filter(({ reply }) => reply?.remaining?.length === 0 && reply.protected.length === 0)
    .filter((claim) => !gaveUp(claim) && !/accepted/.test(claim.reply.warnings));
  const wrong = claims.filter((claim) => !claim.states.some((state) => isMet(claim, state)));
  invariant("no write reports success while Google differs from its goal", claims.length, wrong).toEqual([]);
}

/** A write either leads to a goal that someone asked for, or takes back the public's sight of details. */
export function checkWrites({ asked, company: { edits } }) {
  const showsDetails = (role) => role === "reader" || role === "writer";
  const isWanted = ({ at, calendarId, role, ruleId }, index) => {
    const isSameRule = (other) => other.calendarId === calendarId && other.ruleId === ruleId;
    const last = edits.slice(0, index).findLast(isSameRule);
    const isRevert =
      ruleId === "default" && showsDetails(last?.role) && last.role !== role && role !== "writer";
    const leadsTo = (request) =>
      request.calendarId === calendarId && request.goal(ruleId, "as it is") === role;
    return isRevert || asked.some((request) => leadsTo(request) && request.at <= at);
  };
  const unwanted = edits.filter((edit, index) => edit.isOurs && !isWanted(edit, index));
  invariant(
    "no write that no plan or policy asked for",
    edits.filter(({ isOurs }) => isOurs).length,
    unwanted,
  ).toEqual([]);
}
