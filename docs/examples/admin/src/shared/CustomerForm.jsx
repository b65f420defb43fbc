import { useEffect, useState } from "react";
import { Dialog } from "./Dialog.jsx";
import { errorsOutside, Fields, toInput, valueAt } from "./Fields.jsx";
import { useAction } from "./useAction.js";

/**
 * Edits a customer without overwriting anyone's change. `customer` is the newest record that the
 * page has, and `refresh` reads it again. `blocker` says why it can no longer be saved.
 */
export function CustomerForm(props) {
  const { title, fields, customer, mutation, blocker, refresh, onSaved, onClose } = props;
  // The version that the edits are based on. A live update must not move it.
  const [base, setBase] = useState(customer);
  const [edits, setEdits] = useState({});
  const [update, errors] = useAction(mutation);
  const isRefused = errors.some(({ code }) => code === "VERSION_CONFLICT");
  const [settledErrors, setSettledErrors] = useState(null);
  const isCurrent = !blocker && errors !== settledErrors;
  const shownErrors = isCurrent ? errors : [];
  const hasConflict = isRefused && isCurrent && customer.version > base.version;
  const formErrors = blocker ? [{ message: blocker }] : errorsOutside(fields, shownErrors);
  useEffect(() => {
    if (isRefused) refresh();
  }, [errors]);

  async function save() {
    if (blocker) return;
    // Saving once more, with the newer record on show, accepts it as the base.
    const { id, version } = hasConflict ? customer : base;
    if (hasConflict) takeNewer(edits);
    if (await update({ id, version, input: toInput(edits) })) onSaved();
  }

  function takeNewer(keptEdits) {
    setBase(customer);
    setEdits(keptEdits);
    setSettledErrors(errors);
  }

  function discard({ target }) {
    takeNewer({});
    target.form.elements[0].focus();
  }

  return (
    <Dialog
      title={title}
      submitLabel={hasConflict ? "Save my changes over it" : "Save"}
      errors={hasConflict ? [] : formErrors}
      onSubmit={save}
      onClose={onClose}
    >
      <Fields fields={fields} record={base} edits={edits} onChange={setEdits} errors={shownErrors} />
      {hasConflict && <Conflict fields={fields} base={base} newer={customer} onDiscard={discard} />}
    </Dialog>
  );
}

function Conflict({ fields, base, newer, onDiscard }) {
  const changed = Object.keys(fields).filter((path) => valueAt(base, path) !== valueAt(newer, path));
  return (
    <div className="warning">
      <div role="alert">
        <p>
          This record was changed while you were editing
          {changed.length ? ". The newer one has:" : ", though not in these fields."}
        </p>
        <ul>
          {changed.map((path) => (
            <li key={path}>
              {fields[path]}: <strong>{valueAt(newer, path) || "(empty)"}</strong>
            </li>
          ))}
        </ul>
      </div>
      <button type="button" onClick={onDiscard}>
        Use the newer record
      </button>
    </div>
  );
}
