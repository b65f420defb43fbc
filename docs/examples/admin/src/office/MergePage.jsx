import { useState } from "react";
import { graphql } from "react-relay";
import { Card, Facts } from "../shared/Card.jsx";
import { Errors } from "../shared/Errors.jsx";
import { formatDate, nameOf, toWords } from "../shared/format.js";
import { useAction } from "../shared/useAction.js";
import { useRefresh } from "../shared/useRefresh.js";
import { linkTo, navigate } from "./routes.js";
import { Title } from "./Title.jsx";
import { useFreshQuery } from "./useFreshQuery.js";

// Plain text fields, whose dropped value can go straight into the merge's `input`.
const CHOOSABLE = ["name", "individualName", "businessName", "email", "phone", "description"];

const Preview = graphql`
  query MergePageQuery($id: ID!, $into: ID!) {
    duplicate: customer(id: $id, includeDeleted: true) { id name email created }
    survivor: customer(id: $into, includeDeleted: true) { id name email created version }
    customerMergePreview(id: $id, into: $into) {
      conflicts { field kept dropped }
      moves { type count }
      blockers { message }
    }
  }
`;

const Merge = graphql`
  mutation MergePageMutation($id: ID!, $into: ID!, $input: CustomerInput!, $version: Int!) {
    customerMerge(id: $id, into: $into, input: $input, expectedVersion: $version) {
      userErrors { message }
    }
  }
`;

export function MergePage({ id, into }) {
  const data = useFreshQuery(Preview, { id, into });
  const refresh = useRefresh(Preview, { id, into });
  const [merge, errors] = useAction(Merge);
  const [chosen, setChosen] = useState({});
  const { duplicate, survivor, customerMergePreview } = data;
  const { conflicts, moves, blockers } = customerMergePreview;

  async function submit(event) {
    event.preventDefault();
    const taken = conflicts.filter(({ field }) => chosen[field]);
    const input = Object.fromEntries(taken.map(({ field, dropped }) => [field, dropped]));
    if (await merge({ id, into, input, version: survivor.version })) navigate({ customer: into });
    else refresh(); // the preview may be out of date
  }

  return (
    <form className="narrow" onSubmit={submit}>
      <Title>Merge two customers</Title>
      <Card title="Records" action={<a href={linkTo({ merge: into, into: id })}>Swap them</a>}>
        <Facts facts={{ Stays: describe(survivor), "Merged into it": describe(duplicate) }} />
        <Facts facts={Object.fromEntries(moves.map(describeMove))} />
      </Card>
      {conflicts.length > 0 && (
        <Card title="Where they differ">
          {conflicts.map((conflict) => (
            <Choice
              key={conflict.field}
              {...conflict}
              takesDropped={Boolean(chosen[conflict.field])}
              onChange={(value) => setChosen({ ...chosen, [conflict.field]: value })}
            />
          ))}
        </Card>
      )}
      <Errors errors={blockers.length ? blockers : errors} />
      <div className="row end">
        <span className="muted">A merge can be undone for 30 days.</span>
        <a href={linkTo({ customer: into })}>Cancel</a>
        {blockers.length === 0 && <button className="primary">Merge</button>}
      </div>
    </form>
  );
}

const describe = (customer) =>
  customer && `${nameOf(customer)} (${customer.id}), since ${formatDate(customer.created)}`;

const describeMove = ({ type, count }) => [toWords(type), `${count} will move`];

function Choice({ field, kept, dropped, takesDropped, onChange }) {
  if (!CHOOSABLE.includes(field))
    return <Facts facts={{ [toWords(field)]: `Keeps ${kept}, and drops ${dropped}` }} />;
  return (
    <fieldset>
      <legend>{toWords(field)}</legend>
      {[false, true].map((isDropped) => (
        <label key={isDropped} className="choice">
          <input
            type="radio"
            name={field}
            checked={takesDropped === isDropped}
            onChange={() => onChange(isDropped)}
          />
          {isDropped ? dropped : kept}
        </label>
      ))}
    </fieldset>
  );
}
