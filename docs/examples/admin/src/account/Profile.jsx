import { useState } from "react";
import { graphql, useFragment } from "react-relay";
import { Card, Facts } from "../shared/Card.jsx";
import { CustomerForm } from "../shared/CustomerForm.jsx";
import { ADDRESS_FIELDS } from "../shared/Fields.jsx";
import { formatAddress } from "../shared/format.js";

// A customer token cannot change the email.
const FIELDS = { name: "Name", phone: "Phone", ...ADDRESS_FIELDS };

const Details = graphql`
  fragment Profile_customer on Customer {
    id version name email phone
    address { line1 line2 city state postalCode country }
  }
`;

const Update = graphql`
  mutation ProfileMutation($id: ID!, $input: CustomerInput!, $version: Int!) {
    customerUpdate(id: $id, input: $input, expectedVersion: $version) {
      customer { ...Profile_customer }
      userErrors { code field message }
    }
  }
`;

export function Profile({ customer: key, refresh }) {
  const customer = useFragment(Details, key);
  const { name, email, phone, address } = customer;
  const [isEditing, setEditing] = useState(false);
  const close = () => setEditing(false);

  return (
    <Card title="Details" action={<button onClick={() => setEditing(true)}>Edit</button>}>
      <Facts facts={{ Name: name, Email: email, Phone: phone, Address: formatAddress(address) }} />
      {isEditing && (
        <CustomerForm
          title="Edit your details"
          fields={FIELDS}
          customer={customer}
          mutation={Update}
          refresh={refresh}
          onSaved={close}
          onClose={close}
        />
      )}
    </Card>
  );
}
