import * as z from "zod";

/** `z.string("is required")` would also say that of a text that is too long, or of a number. */
export const requiredString = z.string({
  error: ({ input }) => (input === undefined ? "is required" : undefined),
});
