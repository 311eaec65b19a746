import { expect, test } from "vitest";
import { markAccepted } from "./acceptance.ts";

const rule = { ruleId: "default", role: "reader" };
const expired = { ...rule, at: 10, ended: { cause: "expired", at: 100 } };
const isAccepted = (...acceptances) => Boolean(markAccepted([rule], acceptances)[0].acceptance);

test("an acceptance that ran out unjudged stands once, unless another's alert has told of that midnight", () => {
  const late = { ...expired, id: "late", unjudged: true };
  expect([isAccepted(late), isAccepted(expired, late)]).toEqual([true, false]);
  expect(isAccepted(expired, { ...late, at: 101 })).toBe(true);
  expect(isAccepted({ ...expired, ended: { cause: "expired", at: 50 } }, late)).toBe(true);
});
