import { useState } from "react";
import { graphql, useFragment } from "react-relay";
import { Card, Facts } from "../../shared/Card.jsx";
import { CustomerForm } from "../../shared/CustomerForm.jsx";
import { ADDRESS_FIELDS } from "../../shared/Fields.jsx";
import { formatAddress, formatDate, toWords } from "../../shared/format.js";

export const CUSTOMER_FIELDS = {
  name: "Name",
  email: "Email",
  phone: "Phone",
  description: "Description",
  ...ADDRESS_FIELDS,
};

const Record = graphql`
  fragment Details_customer on Customer {
    id version name email phone description created
    mergedInto { id }
    address { line1 line2 city state postalCode country }
    marketingConsent { email { state } }
  }
`;

const Update = graphql`
  mutation DetailsMutation($id: ID!, $input: CustomerInput!, $version: Int!) {
    customerUpdate(id: $id, input: $input, expectedVersion: $version) {
      customer { ...Details_customer }
      userErrors { code field message }
    }
  }
`;

export function Details({ customer: key, refresh, isReadOnly }) {
  const customer = useFragment(Record, key);
  const [isEditing, setEditing] = useState(false);
  const close = () => setEditing(false);
  const fate = customer.mergedInto ? "merged into another" : "deleted";

  return (
    <Card
      title="Details"
      action={!isReadOnly && <button onClick={() => setEditing(true)}>Edit</button>}
    >
      <Facts
        facts={{
          Email: customer.email,
          Phone: customer.phone,
          "Billing address": formatAddress(customer.address),
          Description: customer.description,
          Newsletter: toWords(customer.marketingConsent.email.state),
          "Customer since": formatDate(customer.created),
        }}
      />
      {isEditing && (
        <CustomerForm
          title="Edit customer"
          fields={CUSTOMER_FIELDS}
          customer={customer}
          mutation={Update}
          blocker={isReadOnly && `This customer has just been ${fate}, and cannot be edited.`}
          refresh={refresh}
          onSaved={close}
          onClose={close}
        />
      )}
    </Card>
  );
}
