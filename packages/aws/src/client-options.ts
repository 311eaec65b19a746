import https from "node:https";

export interface AwsAccess {
  region?: string;
  credentials?: { accessKeyId: string; secretAccessKey: string };
  endpoint?: string | undefined;
}

/** Options for every AWS client. The SDK has no timeout, so one stalled socket could use up an invocation. */
export function clientOptions(access: AwsAccess = {}, requestTimeout = 5000) {
  const requestHandler = {
    connectionTimeout: requestTimeout,
    requestTimeout,
    throwOnRequestTimeout: true,
    // The SDK's own agent ignores proxy settings, so use Node's global agent when a proxy is set.
    httpsAgent: https.globalAgent.options.proxyEnv ? https.globalAgent : undefined,
  };
  // `clientConfig` is for the clients that the SDK makes to fetch credentials, as from SSO.
  return {
    ...access,
    maxAttempts: 4,
    cacheMiddleware: true,
    requestHandler,
    clientConfig: { requestHandler },
  };
}
