import { graphql, useFragment } from "react-relay";
import { Card } from "../../shared/Card.jsx";
import { formatDate, nameOf } from "../../shared/format.js";
import { Matches } from "../Matches.jsx";
import { linkTo } from "../routes.js";
import { UndoMerge } from "./UndoMerge.jsx";

const Candidates = graphql`
  fragment Duplicates_customer on Customer {
    id
    duplicates { ...Matches_matches }
    merges: events(first: 50, types: ["customer.merged", "customer.unmerged"]) {
      nodes { type created customerId data }
    }
  }
`;

export function Duplicates({ customer, refresh }) {
  const { id, duplicates, merges } = useFragment(Candidates, customer);
  const review = (other) => (
    <a href={linkTo({ merge: other.id, into: id })} aria-label={`Review merge of ${nameOf(other)}`}>
      Review merge
    </a>
  );

  return (
    <Card title="Duplicates">
      {duplicates.length === 0 && <p className="muted">None found.</p>}
      <Matches matches={duplicates} actionFor={review} />
      {standingMerges(id, merges.nodes).map(({ created, data: { mergedId } }) => (
        <div key={mergedId} className="row">
          <p>
            <a href={linkTo({ customer: mergedId })}>{mergedId}</a> was merged into this customer on{" "}
            {formatDate(created)}.
          </p>
          <UndoMerge id={mergedId} refresh={refresh} />
        </div>
      ))}
    </Card>
  );
}

/** The merges into this customer that have not been undone. Events come newest first. */
function standingMerges(id, events) {
  const own = events.filter(({ customerId, data }) => customerId === id && data);
  const newestFor = ({ mergedId }) => own.find(({ data }) => data.mergedId === mergedId);
  return own.filter((event) => event.type === "customer.merged" && event === newestFor(event.data));
}
