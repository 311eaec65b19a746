import * as z from "zod";

export const actorSchema = z.object({
  email: z.string(),
  ip: z.string().nullable(),
  /** The kind of client that was used: the audit log's `api_kind`, such as `web` or `android`. */
  via: z.string().nullable(),
  /** The application that acted as that user, where the log names one. */
  app: z.string().nullable().default(null),
  at: z.string(),
});
export type Actor = z.infer<typeof actorSchema>;

/** Someone who acted through aclwatch itself. `by` is an address, or `token:<name>`. */
export function actorInAclwatch(by: string, at: string): Actor {
  return { email: by, ip: null, via: "aclwatch", app: null, at };
}
