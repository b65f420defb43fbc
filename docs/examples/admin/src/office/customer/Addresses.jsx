import { useState } from "react";
import { graphql, useFragment } from "react-relay";
import { Card } from "../../shared/Card.jsx";
import { Dialog } from "../../shared/Dialog.jsx";
import { ADDRESS_FIELDS, errorsOutside, Fields, toInput } from "../../shared/Fields.jsx";
import { formatAddress } from "../../shared/format.js";
import { useAction } from "../../shared/useAction.js";

const FIELDS = { label: "Label", name: "Recipient", ...ADDRESS_FIELDS };

const Saved = graphql`
  fragment Addresses_customer on Customer {
    id
    addresses(first: 100) {
      nodes { id label name address { line1 line2 city state postalCode country } }
    }
  }
`;

const Create = graphql`
  mutation AddressesCreateMutation($id: ID!, $input: SavedAddressInput!) {
    addressCreate(customer: $id, input: $input) { userErrors { field message } }
  }
`;

const Update = graphql`
  mutation AddressesUpdateMutation($id: ID!, $input: SavedAddressInput!) {
    addressUpdate(id: $id, input: $input) { userErrors { field message } }
  }
`;

const Delete = graphql`
  mutation AddressesDeleteMutation($id: ID!) {
    addressDelete(id: $id) { userErrors { message } }
  }
`;

export function Addresses({ customer, refresh, isReadOnly }) {
  const { id, addresses } = useFragment(Saved, customer);
  const [dialog, setDialog] = useState(null);

  function onClose() {
    setDialog(null);
    refresh();
  }

  const add = () => setDialog(<AddressForm id={id} onClose={onClose} />);
  const edit = (saved) => setDialog(<AddressForm id={saved.id} saved={saved} onClose={onClose} />);
  const remove = (saved) => setDialog(<ConfirmRemoval saved={saved} onClose={onClose} />);

  return (
    <Card title="Addresses" action={!isReadOnly && <button onClick={add}>Add address</button>}>
      {addresses.nodes.length === 0 && <p className="muted">No saved addresses.</p>}
      <ul className="items">
        {addresses.nodes.map((saved) => {
          const label = saved.label ?? "Address";
          return (
            <li key={saved.id}>
              <div className="row">
                <strong>{label}</strong>
                {!isReadOnly && (
                  <span>
                    <button className="link" aria-label={`Edit ${label}`} onClick={() => edit(saved)}>
                      Edit
                    </button>
                    <button
                      className="link"
                      aria-label={`Remove ${label}`}
                      onClick={() => remove(saved)}
                    >
                      Remove
                    </button>
                  </span>
                )}
              </div>
              <p className="muted">{formatAddress(saved.address)}</p>
            </li>
          );
        })}
      </ul>
      {dialog}
    </Card>
  );
}

/** `id` is that of the saved address, or for a new one, of its customer. */
function AddressForm({ id, saved, onClose }) {
  const [edits, setEdits] = useState({});
  const [save, errors] = useAction(saved ? Update : Create);
  return (
    <Dialog
      title={saved ? "Edit address" : "New address"}
      submitLabel="Save"
      errors={errorsOutside(FIELDS, errors)}
      onSubmit={async () => (await save({ id, input: toInput(edits) })) && onClose()}
      onClose={onClose}
    >
      <Fields fields={FIELDS} record={saved} edits={edits} onChange={setEdits} errors={errors} />
    </Dialog>
  );
}

function ConfirmRemoval({ saved, onClose }) {
  const [remove, errors] = useAction(Delete);
  return (
    <Dialog
      title="Remove this address?"
      submitLabel="Remove"
      errors={errors}
      onSubmit={async () => (await remove({ id: saved.id })) && onClose()}
      onClose={onClose}
    >
      <p>{formatAddress(saved.address)}</p>
    </Dialog>
  );
}
