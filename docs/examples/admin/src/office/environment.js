import { createClient } from "graphql-ws";
import { Environment, Network, Observable } from "relay-runtime";
import { bearer, post } from "../shared/post.js";

/** Relay's store and network. The credential lives in this closure and nowhere else. */
export function createEnvironment(url, credential) {
  const request = ({ text }, variables) => post(url, credential, { query: text, variables });

  const socket = createClient({
    url: url.replace(/^http/, "ws"),
    connectionParams: bearer(credential),
    shouldRetry: () => true, // also while a restarting gateway refuses connections
  });
  const subscribe = ({ text }, variables) =>
    Observable.create((sink) => socket.subscribe({ query: text, variables }, sink));

  return new Environment({ network: Network.create(request, subscribe) });
}
