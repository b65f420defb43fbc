import { useDeferredValue, useState } from "react";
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

export function NewCustomer({ onClose }) {
  const [edits, setEdits] = useState({});
  const [entered, setEntered] = useState({}); // as of the last field that was left
  const compared = useDeferredValue(entered);
  const [create, errors] = useAction(Create);
  // If a reply is lost, sending the form again makes no second customer.
  const [idempotencyKey] = useState(() => crypto.randomUUID());

  async function submit() {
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
      <div onBlur={() => setEntered(edits)}>
        <Fields fields={CUSTOMER_FIELDS} edits={edits} onChange={setEdits} errors={errors} />
      </div>
      <div aria-live="polite">
        <Boundary resetOn={compared}>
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
