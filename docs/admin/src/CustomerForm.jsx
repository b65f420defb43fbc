import { useState } from "react";
import { graphql, useLazyLoadQuery, useMutation } from "react-relay";

const Current = graphql`
  query CustomerFormQuery($id: ID!) {
    customer(id: $id) { version name email phone address { city country } }
  }
`;

const Update = graphql`
  mutation CustomerFormMutation($id: ID!, $input: CustomerInput!, $version: Int) {
    customerUpdate(id: $id, input: $input, expectedVersion: $version) {
      customer { ...CustomerRow_customer }
      userErrors { field message }
    }
  }
`;

export function CustomerForm({ id, onClose }) {
  const { customer: current } = useLazyLoadQuery(Current, { id }, { fetchPolicy: "network-only" });
  // As it was on opening: a live update must not move the version that the edit is based on.
  const [customer] = useState(current);
  const [update, isSaving] = useMutation(Update);
  const [errors, setErrors] = useState([]);
  if (!customer)
    return (
      <p role="alert" className="note">
        This customer has been deleted.
      </p>
    );

  // Each input's name is the path that userErrors gives for it.
  const fields = [
    { label: "Name", name: "input.name", value: customer.name },
    { label: "Email", name: "input.email", value: customer.email },
    { label: "Phone", name: "input.phone", value: customer.phone },
    { label: "City", name: "input.address.city", value: customer.address?.city },
    { label: "Country", name: "input.address.country", value: customer.address?.country },
  ];
  const errorsAt = (name) => errors.filter(({ field }) => field?.join(".") === name);
  const placed = fields.flatMap(({ name }) => errorsAt(name));

  function submit(event) {
    event.preventDefault();
    const form = new FormData(event.target);
    const [name, email, phone, city, country] = fields.map((field) => form.get(field.name));
    update({
      variables: {
        id,
        version: customer.version,
        input: { name, email, phone, address: { city, country } },
      },
      onCompleted: ({ customerUpdate: { userErrors } }) =>
        userErrors.length ? setErrors(userErrors) : onClose(),
      onError: (error) => setErrors([error]),
    });
  }

  return (
    <form onSubmit={submit}>
      <h2>
        Edit customer <code>{id}</code>
      </h2>
      {fields.map((field) => (
        <Field key={field.name} {...field} errors={errorsAt(field.name)} />
      ))}
      <Messages errors={errors.filter((error) => !placed.includes(error))} />
      <div className="actions">
        <button type="button" onClick={onClose}>
          Cancel
        </button>
        <button className="primary" disabled={isSaving}>
          Save
        </button>
      </div>
    </form>
  );
}

function Field({ label, name, value, errors }) {
  return (
    <div>
      <label>
        {label}
        <input
          name={name}
          defaultValue={value}
          aria-invalid={errors.length > 0}
          aria-describedby={`${name}-errors`}
        />
      </label>
      <Messages id={`${name}-errors`} errors={errors} />
    </div>
  );
}

function Messages({ id, errors }) {
  return (
    errors.length > 0 && (
      <p id={id} role="alert">
        {errors.map(({ message }) => message).join(" ")}
      </p>
    )
  );
}
