import { graphql, useFragment } from "react-relay";
import { Card, Facts } from "../../shared/Card.jsx";
import { formatMoney, formatPaymentMethod } from "../../shared/format.js";
import { Invoices } from "../../shared/Invoices.jsx";
import { Subscriptions } from "../../shared/Subscriptions.jsx";

const Records = graphql`
  fragment Billing_customer on Customer {
    balanceMoney { amount currency }
    upcomingInvoice { amountDue { amount currency } }
    discount { coupon { id name } }
    paymentMethods { nodes { type card { brand last4 expMonth expYear } } }
    taxIds { nodes { value } }
    subscriptions {
      nodes { id status currentPeriodEnd cancelAtPeriodEnd cancelAt endedAt items { description } }
    }
    invoices(first: 5) {
      totalCount
      nodes { id number created status total { amount currency } }
    }
  }
`;

export function Billing({ customer }) {
  const { balanceMoney, upcomingInvoice, discount, paymentMethods, taxIds, subscriptions, invoices } =
    useFragment(Records, customer);

  return (
    <Card title="Billing">
      <Facts
        facts={{
          Balance: balanceMoney && formatMoney(balanceMoney),
          "Next invoice": upcomingInvoice && formatMoney(upcomingInvoice.amountDue),
          Discount: discount && (discount.coupon.name ?? discount.coupon.id),
          "Payment methods": paymentMethods.nodes.map(formatPaymentMethod).join("; "),
          "Tax IDs": taxIds.nodes.map(({ value }) => value).join(", "),
        }}
      />
      <Subscriptions subscriptions={subscriptions} />
      <Invoices invoices={invoices} />
    </Card>
  );
}
