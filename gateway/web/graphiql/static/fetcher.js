// Sends operations to the address of the page. A failure is a list of GraphQL errors, since
// GraphiQL would show the stack of an Error.

import { authorization, onCredentialChange } from "./credential.js";

const { getOperationAST, parse } = GraphiQL.GraphQL;

const ENDPOINT = location.origin + location.pathname.replace(/\/$/, "");
const UNREACHABLE = "The gateway did not answer. Check that it is running, and try again.";

const refusal = ({ explain }, reason) => [
  { message: explain(reason), extensions: { code: "UNAUTHENTICATED" } },
];

async function post(operation, typedHeaders = {}) {
  const sent = authorization(typedHeaders);
  if (/[^ -~]/.test(sent.value ?? "")) {
    throw refusal(sent, "The credential has a character that no key or token has.");
  }
  const headers = new Headers({ "content-type": "application/json" });
  for (const [name, value] of Object.entries(typedHeaders)) {
    try {
      headers.set(name, value);
    } catch {
      throw [{ message: `HTTP does not allow the header "${name}". Correct it under Headers.` }];
    }
  }
  if (sent.value) headers.set("authorization", sent.value);
  else headers.delete("authorization");

  const body = JSON.stringify(operation);
  const response = await fetch(ENDPOINT, { method: "POST", headers, body }).catch(() => {
    throw [{ message: UNREACHABLE }];
  });
  const result = await response.json().catch(() => {
    throw [{ message: `The reply (HTTP ${response.status}) is not JSON. Check the proxy, if any.` }];
  });
  const [error] = result.errors ?? [];
  // Thrown, because GraphiQL drops an outdated failure to load the schema only if it is thrown.
  if (error?.extensions?.code === "UNAUTHENTICATED") throw refusal(sent, error.message);
  return result;
}

/** Each subscription has a socket of its own, which is replaced when the credential changes. */
function subscribe(operation, typedHeaders, observer) {
  let sent;
  let close;
  let started = false;

  function open() {
    let closed = false;
    sent = authorization(typedHeaders);
    const connected = () => {
      if (closed) return;
      if (started) observer.next({ status: "Listening with the new credential." });
      started = true;
    };
    const client = graphqlWs.createClient({
      url: ENDPOINT.replace("http", "ws"),
      connectionParams: { Authorization: sent.value },
      retryAttempts: 0,
      on: { connected },
    });
    const stop = client.subscribe(operation, {
      next: (result) => closed || observer.next(result),
      error: (error) => closed || fail(error),
      complete: () => closed || end(),
    });
    close = () => {
      if (!closed) stop();
      closed = true;
    };
  }

  function fail(error) {
    if (Array.isArray(error)) return end(error);
    if (error.code !== graphqlWs.CloseCode.Forbidden) {
      return end([{ message: error.reason || `${UNREACHABLE} A proxy must pass WebSockets on.` }]);
    }
    const errors = refusal(sent, error.reason);
    // One that has started outlasts a revoked or half-typed credential, and takes the next.
    if (started) observer.next({ errors });
    else end(errors);
  }

  function end(errors) {
    stopFollowing();
    if (errors) observer.error(errors);
    else observer.complete();
  }

  const stopFollowing = onCredentialChange(() => {
    if (authorization(typedHeaders).value === sent.value) return;
    close();
    open();
  });
  open();
  return {
    unsubscribe() {
      stopFollowing();
      close();
    },
  };
}

function definitionOf({ query, operationName }) {
  try {
    const document = parse(query);
    // GraphiQL's name lags behind the editor, so it counts only among several operations.
    return getOperationAST(document) ?? getOperationAST(document, operationName);
  } catch {
    return null; // the gateway reports the syntax error
  }
}

export function fetcher(given, { headers } = {}) {
  const definition = definitionOf(given);
  const operation = definition ? { ...given, operationName: definition.name?.value } : given;
  return definition?.operation === "subscription"
    ? { subscribe: (observer) => subscribe(operation, headers, observer) }
    : post(operation, headers);
}
