import { useEffect } from "react";
import { graphql, useFragment } from "react-relay";
import { Badge } from "../../shared/Badge.jsx";
import { Card, Facts } from "../../shared/Card.jsx";
import { Errors } from "../../shared/Errors.jsx";
import { useAction } from "../../shared/useAction.js";

const Link = graphql`
  fragment StripeState_customer on Customer {
    id
    stripe { customerId state pendingFields error }
  }
`;

const Retry = graphql`
  mutation StripeStateMutation($id: ID!, $discard: Boolean!) {
    customerStripeRetry(id: $id, discard: $discard) {
      customer { ...StripeState_customer }
      userErrors { message }
    }
  }
`;

export function StripeState({ customer, refresh }) {
  const { id, stripe } = useFragment(Link, customer);
  const [retry, errors] = useAction(Retry);
  // No event says that Stripe has accepted a change, so ask while one waits.
  useEffect(() => {
    if (stripe?.state !== "PENDING") return;
    const timer = setInterval(refresh, 2000);
    return () => clearInterval(timer);
  }, [stripe?.state, refresh]);

  return (
    <Card title="Stripe" action={stripe && <Badge status={stripe.state} />}>
      {stripe ? (
        <Facts
          facts={{
            "Stripe's ID": stripe.customerId,
            "Not yet sent": stripe.pendingFields.join(", "),
            Reason: stripe.error,
          }}
        />
      ) : (
        <p className="muted">Not linked to Stripe.</p>
      )}
      {stripe?.state === "FAILED" && (
        <div className="row end">
          <button onClick={() => retry({ id, discard: true })}>Discard the change</button>
          <button onClick={() => retry({ id, discard: false })}>Send it again</button>
        </div>
      )}
      <Errors errors={errors} />
    </Card>
  );
}
