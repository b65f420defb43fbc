import { useState } from "react";
import { useLazyLoadQuery } from "react-relay";

let navigations = 0;
addEventListener("hashchange", () => navigations++);

/**
 * A query that is read from the gateway each time its page opens. Without a new `fetchKey`, Relay
 * may reuse for five minutes a result from a render that React set aside.
 */
export function useFreshQuery(query, variables) {
  const [fetchKey] = useState(navigations);
  return useLazyLoadQuery(query, variables, { fetchPolicy: "network-only", fetchKey });
}
