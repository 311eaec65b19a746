// Each recipient of mail has alerts and an outbox of their own, so that one who is refused affects no other.

/** In `to`, this stands for the owner of each calendar. An alert's recipient is then `owner:<address>`. */
export const OWNER = "owner";

export interface Addressee {
  destination: string;
  recipient?: string | undefined;
}

export function outboxOf({ destination, recipient }: Addressee): string {
  return recipient ? `${destination}\n${recipient}` : destination;
}

/** Who gets the destination's ordinary alerts. */
export function teamOf({ name, to }: { name: string; to?: string[] | undefined }): Addressee[] {
  return to
    ? to.flatMap((recipient) => (recipient === OWNER ? [] : { destination: name, recipient }))
    : [{ destination: name }];
}

export function isOwner(recipient: string | undefined): boolean {
  return recipient?.split(":")[0] === OWNER;
}

/** Undefined for `owner` alone, which is nobody in particular. */
export function mailboxOf(recipient: string | undefined): string | undefined {
  return isOwner(recipient) ? recipient?.split(":")[1] : recipient;
}
