import { graphql, useFragment } from "react-relay";
import { nameOf } from "../shared/format.js";
import { linkTo } from "./routes.js";

const Found = graphql`
  fragment Matches_matches on CustomerMatch @relay(plural: true) {
    reasons
    customer { id name email }
  }
`;

/** Results of a search, or likely duplicates: the best first, each with why it matched. */
export function Matches({ matches, actionFor }) {
  const found = useFragment(Found, matches);
  return (
    <ol className="items">
      {found.map(({ customer, reasons }) => (
        <li key={customer.id} className="row">
          <div>
            <a href={linkTo({ customer: customer.id })}>{nameOf(customer)}</a> {customer.email}
            <p className="muted">{reasons.join(", ")}</p>
          </div>
          {actionFor?.(customer)}
        </li>
      ))}
    </ol>
  );
}
