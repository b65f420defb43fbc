import { createClient } from "graphql-ws";
import { Environment, Network, Observable } from "relay-runtime";

/** Relay's store and network. The credential lives in this closure and nowhere else. */
export function createEnvironment(url, credential) {
  const authorization = credential ? { Authorization: `Bearer ${credential}` } : {};

  async function request({ text }, variables) {
    const response = await fetch(url, {
      method: "POST",
      headers: { "Content-Type": "application/json", ...authorization },
      body: JSON.stringify({ query: text, variables }),
    }).catch(() => {
      // A browser does not tell a script which of the two it was.
      throw new Error(
        `The gateway is out of reach, or its GATEWAY_CORS_ORIGINS lacks ${location.origin}.`,
      );
    });
    const reply = await response.json().catch(() => {
      throw new Error(`${url} did not answer with GraphQL.`);
    });
    if (reply.errors) throw new Error(reply.errors[0].message);
    return reply;
  }

  const socket = createClient({
    url: url.replace(/^http/, "ws"),
    connectionParams: authorization,
    shouldRetry: () => true, // also while a restarting gateway refuses connections
  });
  const subscribe = ({ text }, variables) =>
    Observable.create((sink) => socket.subscribe({ query: text, variables }, sink));

  return new Environment({ network: Network.create(request, subscribe) });
}
