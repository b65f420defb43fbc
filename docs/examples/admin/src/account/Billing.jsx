import { useState } from "react";
import { graphql, useFragment } from "react-relay";
import { Card, Facts } from "../shared/Card.jsx";
import { Dialog } from "../shared/Dialog.jsx";
import { formatDate, formatPaymentMethod } from "../shared/format.js";
import { Invoices } from "../shared/Invoices.jsx";
import { Subscriptions } from "../shared/Subscriptions.jsx";
import { useAction } from "../shared/useAction.js";

const Records = graphql`
  fragment Billing_customer on Customer {
    invoiceSettings { defaultPaymentMethod { type card { brand last4 expMonth expYear } } }
    subscriptions {
      nodes { id status currentPeriodEnd cancelAtPeriodEnd cancelAt endedAt items { description } }
    }
    invoices(first: 12, status: [OPEN, PAID, UNCOLLECTIBLE]) {
      totalCount
      nodes { id number created status total { amount currency } }
    }
  }
`;

const Cancel = graphql`
  mutation BillingCancelMutation($id: ID!) {
    subscriptionCancel(id: $id, atPeriodEnd: true) {
      subscription { cancelAtPeriodEnd cancelAt }
      userErrors { message }
    }
  }
`;

export function Billing({ customer }) {
  const { invoiceSettings, subscriptions, invoices } = useFragment(Records, customer);
  const method = invoiceSettings.defaultPaymentMethod;
  const [ending, setEnding] = useState(null);

  return (
    <>
      <Card title="Subscriptions">
        <Subscriptions
          subscriptions={subscriptions}
          actionFor={(each) => <button onClick={() => setEnding(each)}>End subscription</button>}
        />
        {method && <Facts facts={{ "Paid with": formatPaymentMethod(method) }} />}
        {ending && <ConfirmEnd subscription={ending} onClose={() => setEnding(null)} />}
      </Card>
      <Card title="Invoices">
        <Invoices invoices={invoices} />
      </Card>
    </>
  );
}

function ConfirmEnd({ subscription: { id, currentPeriodEnd }, onClose }) {
  const [cancel, errors] = useAction(Cancel);
  return (
    <Dialog
      title="End this subscription?"
      submitLabel="End it"
      errors={errors}
      onSubmit={async () => (await cancel({ id })) && onClose()}
      onClose={onClose}
    >
      <p>It goes on until {formatDate(currentPeriodEnd)}, and is not renewed.</p>
    </Dialog>
  );
}
