import { useEffect, useId, useRef } from "react";
import { Errors } from "./Errors.jsx";

// A form's fields are labels by path. The path is that of the value in the record, in the
// mutation's input, and in `userErrors`.
export const ADDRESS_FIELDS = {
  "address.line1": "Street",
  "address.line2": "Apartment or unit",
  "address.city": "City",
  "address.state": "State",
  "address.postalCode": "Postal code",
  "address.country": "Country",
};

export const valueAt = (record, path) =>
  path.split(".").reduce((part, key) => part?.[key], record) ?? "";

/** `{"address.city": "Lyon"}` gives `{address: {city: "Lyon"}}`. */
export function toInput(edits) {
  const input = {};
  for (const [path, value] of Object.entries(edits)) {
    const keys = path.split(".");
    const last = keys.pop();
    keys.reduce((part, key) => (part[key] ??= {}), input)[last] = value;
  }
  return input;
}

const pathOf = ({ field }) => field?.slice(1).join("."); // without the argument's name, `input`

export const errorsOutside = (fields, errors) => errors.filter((each) => !(pathOf(each) in fields));

/** Inputs that show `edits` over `record`, each with its own errors. */
export function Fields({ fields, record, edits, onChange, errors }) {
  const [group, id] = [useRef(null), useId()];
  useEffect(() => {
    group.current.querySelector("[aria-invalid=true]")?.focus();
  }, [errors]);

  return (
    <div className="fields" ref={group}>
      {Object.entries(fields).map(([path, label]) => {
        const own = errors.filter((error) => pathOf(error) === path);
        return (
          <div key={path}>
            <label>
              {label}
              <input
                value={edits[path] ?? valueAt(record, path)}
                onChange={({ target }) => onChange({ ...edits, [path]: target.value })}
                aria-invalid={own.length > 0}
                aria-describedby={own.length ? id + path : undefined}
              />
            </label>
            <Errors id={id + path} errors={own} />
          </div>
        );
      })}
    </div>
  );
}
