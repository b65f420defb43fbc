import { useId, useLayoutEffect, useRef } from "react";
import { Errors } from "./Errors.jsx";

/** A form in a modal dialog. The browser keeps the focus inside it, and gives it back after. */
export function Dialog({ title, submitLabel, errors, onSubmit, onClose, children }) {
  const [dialog, id] = [useRef(null), useId()];
  useLayoutEffect(() => {
    const element = dialog.current;
    element.showModal();
    return () => element.close();
  }, []);

  function submit(event) {
    event.preventDefault();
    onSubmit();
  }

  return (
    <dialog ref={dialog} aria-labelledby={id} onCancel={onClose}>
      <form onSubmit={submit}>
        <h2 id={id}>{title}</h2>
        {children}
        <Errors errors={errors} />
        <div className="row end">
          <button type="button" onClick={onClose}>
            Cancel
          </button>
          <button className="primary">{submitLabel}</button>
        </div>
      </form>
    </dialog>
  );
}
