import type { JSX } from "preact";
import { Api } from "#api/client/api";
import type { SignInView } from "#api/contract/replies/auth";
import { send, withQuery } from "../api.ts";
import { type Loading, useTask } from "../loading.ts";
import { Field, Form, type Values } from "../parts/form.tsx";
import { Card, Heading, Loaded, Problem } from "../parts/frames.tsx";
import { useRoute } from "../router.ts";
import { keepToken } from "../token.ts";

const ENDINGS = { session: "Your session has ended.", token: "Your token is no longer accepted." };

interface Props {
  status: Loading<SignInView>;
  /** What was in use until the API refused it. */
  expired: "session" | "token" | undefined;
  onSignedIn(): void;
}

export function SignIn({ status, expired, onSignedIn }: Props): JSX.Element {
  // Render again when the address changes, because the provider's link carries it.
  useRoute();
  const { busy, error, run } = useTask();
  const signIn = async ({ token = "", remember }: Values): Promise<void> => {
    const trial = new Api((request) => send(request, /^[ -~]+$/.test(token) ? token : "?"));
    await trial.get("GET /v1/session", {});
    keepToken(token, Boolean(remember));
    onSignedIn();
  };
  return (
    <main class="sign-in">
      <Card>
        <img src="icon.svg" alt="" width={40} height={40} />
        <Heading title="Sign in">
          <p>aclwatch shows who can see each calendar, and who could.</p>
        </Heading>
        {expired && <p class="notice">{ENDINGS[expired]} Sign in again.</p>}
        <Loaded of={status}>
          {({ provider }) =>
            provider && (
              <>
                <a class="button primary" href={withQuery(provider.loginUrl, { next: location.hash })}>
                  Sign in with {provider.name}
                </a>
                <p class="or quiet">or with a token</p>
              </>
            )
          }
        </Loaded>
        <Problem>{error}</Problem>
        <Form onSubmit={(values) => run(() => signIn(values))}>
          <Field label="Token" name="token" type="password" required />
          <label class="check">
            <input type="checkbox" name="remember" /> Remember it on this device
          </label>
          <button type="submit" class={status.data?.provider ? undefined : "primary"} disabled={busy}>
            Sign in
          </button>
        </Form>
      </Card>
    </main>
  );
}
