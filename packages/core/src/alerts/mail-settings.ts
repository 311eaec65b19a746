import * as z from "zod";
import { addressSchema } from "../identity/address.ts";

/** Looser than a URL, because passwords hold `/` and `+`, and user names `@`, and people paste them as they are. */
const SMTP_URL = /^smtp(s?):\/\/(?:([^:]+):(.+)@)?([\w.-]+|\[[\da-f:.]+\])(?::(\d{1,5}))?\/?$/i;

export const mailSchema = z.strictObject({
  url: z
    .string()
    .trim()
    .max(2000)
    .refine(
      (text) => SMTP_URL.test(text) && serverAt(text).port < 65_536,
      "expected smtp://user:password@host:587, or smtps:// for port 465; the user, password and port are optional",
    ),
  from: addressSchema,
  /** Where replies go, and whom owners are told to ask. */
  replyTo: addressSchema.optional(),
});
export type MailSettings = z.infer<typeof mailSchema>;

export interface MailServer {
  hostname: string;
  port: number;
  /** TLS from the first byte, in place of STARTTLS. */
  secure: boolean;
  auth: { user: string; pass: string } | undefined;
}

export function serverAt(url: string): MailServer {
  const [, tls, user, pass = "", hostname = "", port] = SMTP_URL.exec(url) ?? [];
  return {
    hostname: hostname.toLowerCase(),
    port: Number(port ?? (tls ? 465 : 587)),
    secure: Boolean(tls) || port === "465",
    auth: user === undefined ? undefined : { user: decoded(user), pass: decoded(pass) },
  };
}

export function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
