import { figure } from "../text.ts";
import type { Outsiders } from "./outsiders.ts";

/** Such as "eve@rival.example and 2 more outsiders". */
export function describeOutsiders({
  outsiderCount = 0,
  outsiders: [first = ""] = [],
}: Partial<Outsiders>): string {
  const more = outsiderCount - 1;
  return more > 0 ? `${first} and ${figure(more)} more ${more === 1 ? "outsider" : "outsiders"}` : first;
}
