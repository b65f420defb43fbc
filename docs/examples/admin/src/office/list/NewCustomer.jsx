import { useDeferredValue, useEffect, useState } from "react";
import { graphql } from "react-relay";
import { Boundary } from "../../shared/Boundary.jsx";
import { Dialog } from "../../shared/Dialog.jsx";
import { errorsOutside, Fields, toInput } from "../../shared/Fields.jsx";
import { useAction } from "../../shared/useAction.js";
import { CUSTOMER_FIELDS } from "../customer/Details.jsx";
import { Matches } from "../Matches.jsx";
import { navigate } from "../routes.js";
import { useFreshQuery } from "../useFreshQuery.js";

const Create = graphql`
  mutation NewCustomerMutation($input: CustomerInput!, $idempotencyKey: String!) {
    customerCreate(input: $input, idempotencyKey: $idempotencyKey) {
      customer { id }
      userErrors { field message }
    }
  }
`;

const Similar = graphql`
  query NewCustomerQuery($input: CustomerMatchInput!) {
    customerMatches(input: $input, first: 3) { ...Matches_matches }
  }
`;

// The gateway, like Stripe, would accept a customer with neither.
const BLANK = [{ field: ["input", "name"], message: "Enter a name or an email." }];

export function NewCustomer({ onClose }) {
  const [edits, setEdits] = useState({});
  const [entered, setEntered] = useState({}); // as of the last pause in typing
  const compared = useDeferredValue(entered);
  useEffect(() => {
    const timer = setTimeout(setEntered, 200, edits);
    return () => clearTimeout(timer);
  }, [edits]);
  const [create, refusals] = useAction(Create);
  const [wasBlank, setWasBlank] = useState(false);
  const errors = wasBlank ? BLANK : refusals;
  // If a reply is lost, sending the form again makes no second customer.
  const [idempotencyKey] = useState(() => crypto.randomUUID());

  async function submit() {
    const isBlank = !edits.name?.trim() && !edits.email?.trim();
    setWasBlank(isBlank);
    if (isBlank) return;
    const created = await create({ input: toInput(edits), idempotencyKey });
    if (created) navigate({ customer: created.customer.id });
  }

  return (
    <Dialog
      title="New customer"
      submitLabel="Create"
      errors={errorsOutside(CUSTOMER_FIELDS, errors)}
      onSubmit={submit}
      onClose={onClose}
    >
      <Fields fields={CUSTOMER_FIELDS} edits={edits} onChange={setEdits} errors={errors} />
      <div aria-live="polite">
        <Boundary resetOn={compared} isQuiet>
          {Object.keys(compared).length > 0 && <Lookalikes {...toInput(compared)} />}
        </Boundary>
      </div>
    </Dialog>
  );
}

function Lookalikes({ name, email, phone, address }) {
  const variables = { input: { name, email, phone, address } };
  const { customerMatches } = useFreshQuery(Similar, variables);
  if (!customerMatches.length) return null;
  return (
    <div className="warning">
      <p>This may be someone you already have:</p>
      <Matches matches={customerMatches} />
    </div>
  );
}
