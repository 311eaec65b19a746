import * as z from "zod";

export const channelSchema = z.object({
  id: z.string(),
  resourceId: z.string(),
  /** The reader who opened the channel. Only that reader can stop it. */
  reader: z.string().optional(),
  /**
   * A fingerprint of the webhook's address, the signing secret and the reader. A new one needs a new channel.
   */
  setup: z.string(),
  openedAt: z.number(),
  renewAt: z.number(),
  expiresAt: z.number(),
});
export type Channel = z.infer<typeof channelSchema>;

/** A channel to stop. It has no `resourceId` if Google's reply to opening it has not been saved. */
export const retiringSchema = channelSchema
  .pick({ id: true, resourceId: true, reader: true, expiresAt: true })
  .partial({ resourceId: true });
export type Retiring = z.infer<typeof retiringSchema>;

/** A channel's id begins with the installation that opened it, so even a push tells whose channel it is. */
export function channelId(installation: string, random: string): string {
  return `${installation}-${random}`;
}

export function isOwnChannel(installation: string, { id }: { id: string }): boolean {
  return id.startsWith(channelId(installation, ""));
}
