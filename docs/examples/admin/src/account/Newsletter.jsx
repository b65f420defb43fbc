import { graphql, useFragment } from "react-relay";
import { Card } from "../shared/Card.jsx";
import { Errors } from "../shared/Errors.jsx";
import { useAction } from "../shared/useAction.js";

const Consent = graphql`
  fragment Newsletter_customer on Customer {
    id
    marketingConsent { email { state } }
  }
`;

const SetConsent = graphql`
  mutation NewsletterMutation($id: ID!, $state: ConsentState!) {
    customerUpdate(
      id: $id
      input: { marketingConsent: { email: { state: $state, source: "account page" } } }
    ) {
      customer { ...Newsletter_customer ...Profile_customer }
      userErrors { message }
    }
  }
`;

export function Newsletter({ customer }) {
  const { id, marketingConsent } = useFragment(Consent, customer);
  const [setConsent, errors] = useAction(SetConsent);
  const isSubscribed = marketingConsent.email.state === "SUBSCRIBED";

  return (
    <Card title="Newsletter">
      <label className="choice">
        <input
          type="checkbox"
          checked={isSubscribed}
          onChange={() => setConsent({ id, state: isSubscribed ? "UNSUBSCRIBED" : "SUBSCRIBED" })}
        />
        Send me news by email
      </label>
      <Errors errors={errors} />
    </Card>
  );
}
