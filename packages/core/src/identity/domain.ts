import { identityOf, isSamePerson } from "./person.ts";

/** The domain of an address, or of a bare domain, in its one spelling. */
export function domainOf(address: string): string {
  return identityOf(address.slice(address.lastIndexOf("@") + 1));
}

/** The match is exact, except that `*.example.com` matches every subdomain (and not example.com itself). */
export function matchesDomain(pattern: string, domain: string): boolean {
  return pattern.startsWith("*.") ? domain.endsWith(pattern.slice(1)) : domain === identityOf(pattern);
}

/** Google gives a company's guests addresses under `<its domain>.guest.google`. They are never insiders. */
export function isGuest(address: string): boolean {
  return address.endsWith(".guest.google");
}

/** Whether an address, or a bare domain, belongs to one of the internal domains. */
export function isInternal({ internalDomains }: { internalDomains: string[] }, address: string): boolean {
  return !isGuest(address) && internalDomains.some((pattern) => matchesDomain(pattern, domainOf(address)));
}

interface Viewpoint {
  config: { internalDomains: string[] };
  calendarId: string;
  /** aclwatch's own service account. */
  self?: string | undefined;
  colleagues?: Set<string> | undefined;
}

export function isOutsider(grantee: string, { config, calendarId, colleagues, self }: Viewpoint): boolean {
  return (
    !colleagues?.has(grantee) &&
    !isSamePerson(grantee, calendarId) &&
    grantee !== self &&
    !isInternal(config, grantee)
  );
}
