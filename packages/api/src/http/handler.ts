// What a route's handler is given and must return. Both follow from the route's declaration.
import type { Context } from "hono";
import type * as z from "zod";
import type { Caller } from "#core/auth/caller";
import type { Recorder } from "#service/auth/activity";
import type { SignInFlow } from "#service/auth/sign-in";
import type { Dependencies } from "#service/dependencies";
import type { AuthSettings } from "../auth/caller.ts";
import type { ReplyOf } from "../contract/route.ts";
import type { Cursors } from "./cursors.ts";

export interface Server {
  deps: Dependencies;
  auth: AuthSettings;
  /** Undefined if sign-in is off. */
  signInFlow: SignInFlow | undefined;
  demo: boolean;
}

export type Call<R> = Server & {
  [Part in keyof R & ("params" | "query" | "body")]: z.output<R[Part]>;
} & (R extends { role: "anyone" } ? { context: Context } : { caller: Caller }) &
  (R extends { paging: string } ? { cursors: Cursors<string> } : unknown) &
  (R extends { activity: string } ? { record: Recorder } : unknown);

type Result<R> = R extends { reply: unknown } ? ReplyOf<R> : Response;

/** One handler for each route, under its `operationId`. */
export type Handlers<Routes> = {
  [Id in keyof Routes]: (call: Call<Routes[Id]>) => Result<Routes[Id]> | Promise<Result<Routes[Id]>>;
};
