// Signing in: the way to the OpenID provider, and back from it to a session.
import { admit, isGoogle, type SignIn } from "#core/auth/sign-in";
import { type Attempt, Provider, ProviderError } from "#openid/provider";
import type { Dependencies } from "../dependencies.ts";
import { startSession } from "./sessions.ts";

export type { Attempt };

/** The sign-in has failed. The message is for the person who tried. */
export class SignInError extends Error {
  override name = "SignInError";
  readonly status: 400 | 403 | 502;

  constructor(status: SignInError["status"], message: string) {
    super(message);
    this.status = status;
  }
}

export class SignInFlow {
  readonly settings: SignIn;
  readonly #deps: Dependencies;
  readonly #provider: Provider;

  constructor(deps: Dependencies, settings: SignIn) {
    this.settings = settings;
    this.#deps = deps;
    this.#provider = new Provider(settings);
  }

  /** Returns where to send the person, and what their browser must keep. `anew` lets them choose another account. */
  begin(redirectUri: string, anew: boolean): Promise<{ url: URL; attempt: Attempt }> {
    const prompt = isGoogle(this.settings) ? "select_account" : anew ? "login" : undefined;
    return this.#provider.begin(redirectUri, prompt).catch(this.#explain);
  }

  /** Takes the address to which the provider sent the person back, and returns their session's secret. */
  async finish(callback: URL, attempt: Attempt): Promise<string> {
    const claims = await this.#provider.finish(callback, attempt).catch(this.#explain);
    const admission = admit(claims, this.settings, this.#deps.config);
    if (admission.refusal === undefined) return startSession(this.#deps, this.settings, admission);
    // Not an activity: anyone with an account at the provider could fill the table with those.
    this.#deps.log.warn("Refused a sign-in", { reason: admission.refusal });
    throw new SignInError(403, admission.refusal);
  }

  readonly #explain = (error: unknown): never => {
    if (!(error instanceof ProviderError)) throw error;
    this.#deps.log.warn("A sign-in failed", { error: error.message });
    throw new SignInError(error.unavailable ? 502 : 400, error.message);
  };
}
