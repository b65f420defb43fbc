import { useState } from "react";
import { graphql } from "react-relay";
import { Errors } from "../../shared/Errors.jsx";
import { plural } from "../../shared/format.js";
import { useAction } from "../../shared/useAction.js";

// One transaction: if a customer is refused, none is tagged.
const Tag = graphql`
  mutation BulkTagMutation($ids: [ID!]!, $tag: String!) {
    customerBulkUpdate(ids: $ids, input: { addTags: [$tag] }) {
      count
      results { customer { tags } }
      userErrors { message }
    }
  }
`;

export function BulkTag({ ids }) {
  const [addTag, errors] = useAction(Tag);
  const [outcome, setOutcome] = useState("");

  async function submit(event) {
    event.preventDefault();
    const tag = new FormData(event.target).get("tag");
    const done = await addTag({ ids, tag });
    setOutcome(done ? `Tagged ${plural(done.count, "customer")} with “${tag.trim()}”.` : "");
  }

  return (
    <form className="row bulk" onSubmit={submit}>
      <strong>{ids.length} selected</strong>
      <input name="tag" aria-label="Tag to add" placeholder="Tag to add" required pattern=".*\S.*" />
      <button className="primary">Add tag</button>
      <span role="status">{outcome}</span>
      <Errors errors={errors} />
    </form>
  );
}
