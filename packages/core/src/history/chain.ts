import * as z from "zod";
import { sha256 } from "../digest.ts";
import { judgementContentSchema } from "../judgements/judgement.ts";
import { parseJson } from "../text.ts";
import { contentSchema } from "./version.ts";

export const headSchema = z.object({
  // With white space in an id, one head could pass for two in the text that a checkpoint's digest is made from.
  calendarId: z.string().trim().toLowerCase().regex(/^\S+$/),
  version: z.coerce.number().int().positive(),
  hash: z
    .string()
    .trim()
    .toLowerCase()
    .regex(/^[\da-f]{64}$/),
});
/** The number and hash of a calendar's latest version, as one line of a checkpoint records them. */
export type Head = z.infer<typeof headSchema>;

/** Each calendar has these two chains. */
export const CHAINS = ["versions", "judgements"] as const;
export type ChainName = (typeof CHAINS)[number];

const KINDS = {
  versions: {
    noun: "Version",
    prefix: "",
    schema: contentSchema.transform((content) => ({ ...content, at: content.observedAt })),
  },
  judgements: {
    noun: "Judgement",
    prefix: "judgements:",
    schema: judgementContentSchema.transform(({ number, ...rest }) => ({ ...rest, version: number })),
  },
};

/** The id under which checkpoints and breaches name the chain. */
export function chainId(calendarId: string, chain: ChainName): string {
  return KINDS[chain].prefix + calendarId;
}

/** A checkpoint's heads of one of the two chains, by calendar. */
export function headsOfChain(heads: Iterable<Head>, chain: ChainName): Map<string, Head> {
  const { prefix } = KINDS[chain];
  const isOwn = ({ calendarId }: Head): boolean =>
    (/^(judgements|activity|retention):/.exec(calendarId)?.[0] ?? "") === prefix;
  return new Map([...heads].filter(isOwn).map((head) => [head.calendarId.slice(prefix.length), head]));
}

/** A stored version or judgement, as one link of the hash chain. `text` is undefined if its content cannot be unpacked. */
export interface Link {
  version: number;
  hash: string;
  text: string | undefined;
}

export const breachSchema = z.object({
  calendarId: z.string(),
  version: z.int(),
  /** `rows` is about the search rows, and `cut` about retention. The others are about the version itself. */
  problem: z.enum(["altered", "removed", "reordered", "rewritten", "rows", "cut"]),
  detail: z.string(),
});
export type Breach = z.infer<typeof breachSchema>;

/**
 * With `endedAt`, it is about what ceased to be in force then, which retention may have removed. `hasHead` says that the
 * checkpoint's link is among that.
 */
export type Suspicion = Breach & { endedAt?: number; hasHead?: boolean | undefined };

export interface Verdict {
  versions: number;
  breaches: Suspicion[];
}

export interface Expectation {
  calendarId: string;
  /** By default, its versions. */
  chain?: ChainName;
  /** The latest link, by the calendar's own record. */
  recorded: number;
  checkpoint?: Head | undefined;
}

/** The last link that a check has seen. It has no hash if it was not sound. */
export const bookmarkSchema = z.object({ version: z.int(), soundHash: z.string().optional() });
export type Bookmark = z.infer<typeof bookmarkSchema>;

/**
 * Checks one calendar's hash chain, whose links are added oldest first. It recomputes each hash, and so trusts nothing
 * but the versions' texts and the checkpoint.
 */
export class ChainCheck {
  readonly #expected: Expectation;
  readonly #kind: (typeof KINDS)[ChainName];
  readonly #breaches: Suspicion[] = [];
  #versions = 0;
  #latest = 0;
  #previous: Bookmark;

  constructor(expected: Expectation, after: Bookmark = { version: 0 }) {
    this.#expected = expected;
    this.#kind = KINDS[expected.chain ?? "versions"];
    this.#previous = after;
  }

  add(link: Link): void {
    const [{ version }, { checkpoint }, previous] = [link, this.#expected, this.#previous];
    const { noun } = this.#kind;
    this.#versions++;
    if (version <= previous.version) {
      this.#report(version, "altered", `An item that is no ${noun.toLowerCase()} has been put beside it.`);
      return;
    }
    const missing = this.#reportMissing(version - 1);
    const content = this.#soundContent(link);
    // Nothing vouches for the links before a hole, so they too must be older than the cut.
    this.#latest = Math.max(this.#latest, Date.parse(content?.at ?? "") || 0);
    if (missing && content) {
      missing.endedAt = this.#latest;
      missing.hasHead = checkpoint && checkpoint.version >= missing.version && checkpoint.version < version;
    }
    const followsSound = previous.soundHash && previous.version === version - 1;
    // Blame the previous version. If it was really this version's `previousHash` that was altered, the next
    // version will not match this one, and it is reported too.
    if (content && followsSound && content.previousHash !== previous.soundHash)
      this.#report(
        previous.version,
        "altered",
        `${noun} ${version} was built on another ${noun.toLowerCase()} ${previous.version}.`,
      );
    if (content && version === checkpoint?.version && link.hash !== checkpoint.hash)
      this.#report(
        version,
        "rewritten",
        "It is not the checkpoint's: it, and perhaps those before it, were replaced.",
      );
    this.#previous = { version, soundHash: content && link.hash };
  }

  /** The verdict on the links so far. Another check can go on `after` them. */
  pause(): Verdict & { after: Bookmark } {
    return { versions: this.#versions, breaches: this.#breaches, after: this.#previous };
  }

  end(): Verdict {
    const { checkpoint, recorded } = this.#expected;
    this.#reportMissing(Math.max(recorded, checkpoint?.version ?? 0));
    return { versions: this.#versions, breaches: this.#breaches };
  }

  #soundContent({ hash, text = "", version }: Link): { at: string; previousHash: string | null } | undefined {
    const [{ schema }, json] = [this.#kind, parseJson(text)];
    // `safeParse` would keep every issue, and a forged text can have millions.
    const content = schema.validate(json) ? schema.parse(json) : undefined;
    if (!content) this.#report(version, "altered", "Its content cannot be read.");
    else if (content.calendarId !== this.#expected.calendarId)
      this.#report(version, "altered", "Its content is another calendar's.");
    else if (content.version !== version)
      this.#report(version, "reordered", `${this.#kind.noun} ${content.version} stands in its place.`);
    else if (sha256(text) !== hash) this.#report(version, "altered", "Its content does not have its hash.");
    else return content;
    return undefined;
  }

  #reportMissing(to: number): Suspicion | undefined {
    const from = this.#previous.version + 1;
    const detail = from === to ? "It is missing." : `${this.#kind.noun}s ${from} to ${to} are missing.`;
    return from <= to ? this.#report(from, "removed", detail) : undefined;
  }

  #report(version: number, problem: Breach["problem"], detail: string): Suspicion | undefined {
    if (this.#breaches.some((breach) => breach.version === version)) return undefined;
    this.#breaches.push({
      calendarId: this.#kind.prefix + this.#expected.calendarId,
      version,
      problem,
      detail,
    });
    return this.#breaches.at(-1);
  }
}

/** For a calendar that a checkpoint has and the list of calendars has not, if nothing else is wrong with it. */
export function unlisted(calendarId: string, version: number): Breach {
  const detail = "Its versions are whole, but it is gone from the list of calendars.";
  return { calendarId, version, problem: "removed", detail };
}

export async function verifyChain(links: AsyncIterable<Link>, expected: Expectation): Promise<Verdict> {
  const check = new ChainCheck(expected);
  for await (const link of links) check.add(link);
  return check.end();
}
