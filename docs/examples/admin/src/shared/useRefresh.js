import { useCallback } from "react";
import { useRelayEnvironment } from "react-relay";
import { createOperationDescriptor, getRequest } from "relay-runtime";

/**
 * Gives a function that runs a query again and updates the page in place. `fetchQuery` would join
 * a request that is already under way, and so could miss the write that asked for the refresh.
 */
export function useRefresh(query, variables) {
  const environment = useRelayEnvironment();
  return useCallback(() => {
    const operation = createOperationDescriptor(getRequest(query), variables);
    environment.execute({ operation }).subscribe({ error: console.error });
  }, [environment, query, JSON.stringify(variables)]);
}
