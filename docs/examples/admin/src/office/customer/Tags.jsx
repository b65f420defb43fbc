import { useRef } from "react";
import { graphql, useFragment } from "react-relay";
import { Card } from "../../shared/Card.jsx";
import { Errors } from "../../shared/Errors.jsx";
import { useAction } from "../../shared/useAction.js";

const Record = graphql`
  fragment Tags_customer on Customer { id tags }
`;

// `addTags` and `removeTags` leave the other tags alone, so they need no expected version.
const Change = graphql`
  mutation TagsMutation($id: ID!, $input: CustomerInput!) {
    customerUpdate(id: $id, input: $input) {
      customer { tags ...Details_customer }
      userErrors { message }
    }
  }
`;

export function Tags({ customer, isReadOnly }) {
  const { id, tags } = useFragment(Record, customer);
  const [change, errors] = useAction(Change);
  const field = useRef(null);

  async function add(event) {
    event.preventDefault();
    if (await change({ id, input: { addTags: [field.current.value] } })) event.target.reset();
  }

  function remove(tag) {
    field.current.focus();
    change({ id, input: { removeTags: [tag] } });
  }

  return (
    <Card title="Tags">
      {tags.length === 0 && <p className="muted">No tags.</p>}
      <ul className="tags">
        {tags.map((tag) => (
          <li key={tag} className="badge">
            {tag}
            {!isReadOnly && (
              <button aria-label={`Remove ${tag}`} onClick={() => remove(tag)}>
                ×
              </button>
            )}
          </li>
        ))}
      </ul>
      {!isReadOnly && (
        <form className="inline" onSubmit={add}>
          <input ref={field} aria-label="New tag" placeholder="New tag" required pattern=".*\S.*" />
          <button>Add tag</button>
        </form>
      )}
      <Errors errors={errors} />
    </Card>
  );
}
