import { useMemo, useState } from "react";
import { graphql, useSubscription } from "react-relay";

// One subscription serves every row: Relay finds the record to update by the customer's id.
const subscription = graphql`
  subscription LiveUpdatesSubscription($after: String) {
    events(after: $after, types: ["customer.updated"]) {
      node { customer { ...Row_customer } }
    }
  }
`;

export function LiveUpdates({ after }) {
  const [hasStopped, setStopped] = useState(false);
  const config = useMemo(() => {
    const stop = () => setStopped(true);
    return { subscription, variables: { after }, onError: stop, onCompleted: stop };
  }, [after]);
  useSubscription(config);

  return (
    <span aria-live="polite" className={hasStopped ? "badge bad" : "badge good"}>
      {hasStopped ? "Updates stopped" : "Live"}
    </span>
  );
}
