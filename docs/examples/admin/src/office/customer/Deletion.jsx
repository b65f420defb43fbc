import { useState } from "react";
import { graphql, useFragment } from "react-relay";
import { Dialog } from "../../shared/Dialog.jsx";
import { Errors } from "../../shared/Errors.jsx";
import { formatDate, nameOf } from "../../shared/format.js";
import { useAction } from "../../shared/useAction.js";
import { linkTo } from "../routes.js";
import { UndoMerge } from "./UndoMerge.jsx";

const State = graphql`
  fragment Deletion_customer on Customer {
    id erasedAt restorableUntil
    mergedInto { id name email }
  }
`;

const Delete = graphql`
  mutation DeletionDeleteMutation($id: ID!) {
    customerDelete(id: $id) { userErrors { message } }
  }
`;

const Restore = graphql`
  mutation DeletionRestoreMutation($id: ID!) {
    customerRestore(id: $id) { userErrors { message } }
  }
`;

export function DeleteButton({ customer, refresh }) {
  const { id } = useFragment(State, customer);
  const [isAsking, setAsking] = useState(false);
  const [remove, errors] = useAction(Delete);

  return (
    <>
      <button onClick={() => setAsking(true)}>Delete</button>
      {isAsking && (
        <Dialog
          title="Delete this customer?"
          submitLabel="Delete"
          errors={errors}
          onSubmit={async () => (await remove({ id })) && refresh()}
          onClose={() => setAsking(false)}
        >
          <p>
            Its subscriptions are cancelled for good. The customer can be restored for 30 days, and
            is then erased.
          </p>
        </Dialog>
      )}
    </>
  );
}

export function DeletedNotice({ customer, refresh }) {
  const { id, erasedAt, restorableUntil, mergedInto } = useFragment(State, customer);
  const [restore, errors] = useAction(Restore);

  return (
    <div className="warning row" role="status">
      {erasedAt ? (
        <p>This customer was erased on {formatDate(erasedAt)}.</p>
      ) : mergedInto ? (
        <>
          <p>
            This customer was merged into{" "}
            <a href={linkTo({ customer: mergedInto.id })}>{nameOf(mergedInto)}</a>.
          </p>
          <UndoMerge id={id} refresh={refresh} />
        </>
      ) : (
        <>
          <p>This customer is deleted, and will be erased on {formatDate(restorableUntil)}.</p>
          <button onClick={async () => (await restore({ id })) && refresh()}>Restore</button>
          <Errors errors={errors} />
        </>
      )}
    </div>
  );
}
