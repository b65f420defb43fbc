import { useRef, useState } from "react";
import { commitMutation, useRelayEnvironment } from "react-relay";

/**
 * A mutation as `[run, errors]`. `run` gives the payload, or null if it was refused or failed, and
 * then `errors` says why. A second call is dropped while the first is under way, so no button has
 * to be disabled and lose the keyboard's focus.
 */
export function useAction(mutation) {
  const environment = useRelayEnvironment();
  const [errors, setErrors] = useState([]);
  const isRunning = useRef(false);

  async function run(variables) {
    if (isRunning.current) return null;
    isRunning.current = true;
    const payload = await new Promise((resolve) =>
      commitMutation(environment, {
        mutation,
        variables,
        onCompleted: (data) => resolve(Object.values(data)[0]),
        onError: (error) => resolve({ userErrors: [error] }),
      }),
    );
    isRunning.current = false;
    setErrors(payload.userErrors);
    return payload.userErrors.length ? null : payload;
  }

  return [run, errors];
}
