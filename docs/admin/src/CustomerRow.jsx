import { useState } from "react";
import { graphql, useFragment } from "react-relay";

const Row = graphql`
  fragment CustomerRow_customer on Customer {
    id
    version
    name
    email
    phone
    address { city country }
  }
`;

export function CustomerRow({ customer, edited, onEdit }) {
  const { id, version, name, email, phone, address } = useFragment(Row, customer);
  const [firstVersion] = useState(version);

  // A new key restarts the highlight at each change.
  return (
    <tr
      key={version}
      className={version > firstVersion ? "changed" : ""}
      aria-current={edited}
      onClick={() => onEdit(id)}
    >
      <td>
        <button>{name ?? id}</button>
      </td>
      <td>{email}</td>
      <td>{phone}</td>
      <td>{[address?.city, address?.country].filter(Boolean).join(", ")}</td>
    </tr>
  );
}
