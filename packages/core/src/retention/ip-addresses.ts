/**
 * A copy without the IP address of any actor or audit entry in it that is from before `cut`. Returns `value` itself if
 * it has none.
 */
export function withoutOldIps<T>(value: T, cut: number): T {
  let hasAny = false;
  const text = JSON.stringify(value, function (key, field) {
    if (key !== "ip" || typeof field !== "string" || !(Date.parse(this.at) < cut)) return field;
    hasAny = true;
    // An entry leaves out what is not known, and an actor has null.
    return "grantee" in this ? undefined : null;
  });
  return hasAny ? JSON.parse(text) : value;
}
