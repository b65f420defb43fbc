import { useState } from "react";
import { graphql, usePaginationFragment } from "react-relay";
import { plural } from "../../shared/format.js";
import { LoadMore } from "../LoadMore.jsx";
import { BulkTag } from "./BulkTag.jsx";
import { Row } from "./Row.jsx";
import { useFreshQuery } from "../useFreshQuery.js";

const FirstPage = graphql`
  query TableQuery($filter: CustomerFilter, $query: String, $sort: CustomerSort) {
    ...Table_query @arguments(filter: $filter, query: $query, sort: $sort)
  }
`;

const Pages = graphql`
  fragment Table_query on Query
  @argumentDefinitions(
    filter: { type: "CustomerFilter" }
    query: { type: "String" }
    sort: { type: "CustomerSort" }
    first: { type: "Int", defaultValue: 25 }
    after: { type: "String" }
  )
  @refetchable(queryName: "TablePageQuery") {
    customers(filter: $filter, query: $query, sort: $sort, first: $first, after: $after)
      @connection(key: "Table_customers") {
      edges { node { id ...Row_customer } }
    }
  }
`;

export function Table(variables) {
  const root = useFreshQuery(FirstPage, variables);
  const pages = usePaginationFragment(Pages, root);
  const customers = pages.data.customers.edges.map(({ node }) => node);
  const [selected, setSelected] = useState([]);
  const isAllSelected = selected.length === customers.length;
  const toggle = (id) =>
    setSelected(selected.includes(id) ? selected.filter((each) => each !== id) : [...selected, id]);

  if (!customers.length) return <p className="card note">No customers found.</p>;
  return (
    <div className="card">
      <table>
        <thead>
          <tr>
            <td className="select">
              <input
                type="checkbox"
                aria-label="Select all shown"
                checked={isAllSelected}
                onChange={() => setSelected(isAllSelected ? [] : customers.map(({ id }) => id))}
              />
            </td>
            <th>Customer</th>
            <th className="wide">Place</th>
            <th>Tags</th>
            <th className="wide number">Balance</th>
            <th className="wide number">Created</th>
          </tr>
        </thead>
        <tbody>
          {customers.map((customer) => (
            <Row
              key={customer.id}
              customer={customer}
              isSelected={selected.includes(customer.id)}
              onToggle={() => toggle(customer.id)}
            />
          ))}
        </tbody>
      </table>
      {selected.length > 0 && <BulkTag ids={selected} />}
      <div className="row">
        <span className="muted">{plural(customers.length, "customer")} shown</span>
        <LoadMore pages={pages} size={25} />
      </div>
    </div>
  );
}
