import { graphql, usePaginationFragment } from "react-relay";
import { Card } from "../../shared/Card.jsx";
import { formatTime, toWords } from "../../shared/format.js";
import { LoadMore } from "../LoadMore.jsx";

const Events = graphql`
  fragment History_customer on Customer
  @argumentDefinitions(first: { type: "Int", defaultValue: 6 }, after: { type: "String" })
  @refetchable(queryName: "HistoryPageQuery") {
    events(first: $first, after: $after) @connection(key: "History_events") {
      edges { node { id type created actor previousAttributes } }
    }
  }
`;

// These change with every write.
const BOOKKEEPING = ["version", "updated"];

export function History({ customer }) {
  const pages = usePaginationFragment(Events, customer);
  const { edges } = pages.data.events;
  return (
    <Card title="History">
      {edges.length === 0 && <p className="muted">No recent events.</p>}
      <ol className="items">
        {edges.map(({ node: { id, type, created, actor, previousAttributes } }) => {
          const changed = Object.keys(previousAttributes ?? {})
            .filter((field) => !BOOKKEEPING.includes(field))
            .map((field) => toWords(field).toLowerCase());
          return (
            <li key={id}>
              {toWords(type)}
              {type.endsWith(".updated") && changed.length > 0 && `: ${changed.join(", ")}`}
              <p className="muted">
                {formatTime(created)}, by {actor}
              </p>
            </li>
          );
        })}
      </ol>
      <LoadMore pages={pages} size={20} />
    </Card>
  );
}
