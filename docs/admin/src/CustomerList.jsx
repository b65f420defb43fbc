import { useEffect, useRef, useState } from "react";
import { graphql, useLazyLoadQuery, usePaginationFragment } from "react-relay";
import { CustomerRow } from "./CustomerRow.jsx";

const FirstPage = graphql`
  query CustomerListQuery($search: String) {
    customers(query: $search) { totalCount }
    ...CustomerList_query @arguments(search: $search)
  }
`;

const Pages = graphql`
  fragment CustomerList_query on Query
  @argumentDefinitions(
    search: { type: "String" }
    first: { type: "Int", defaultValue: 25 }
    after: { type: "String" }
  )
  @refetchable(queryName: "CustomerListPageQuery") {
    pages: customers(query: $search, first: $first, after: $after)
      @connection(key: "CustomerList_pages") {
      edges { node { id ...CustomerRow_customer } }
    }
  }
`;

export function CustomerList({ search, editedId, onEdit }) {
  const root = useLazyLoadQuery(
    FirstPage,
    { search: search || null },
    { fetchPolicy: "network-only" },
  );
  const { data, hasNext, loadNext, isLoadingNext } = usePaginationFragment(Pages, root);
  const { edges } = data.pages;

  return (
    <>
      <table>
        <thead>
          <tr>
            <th>Name</th>
            <th>Email</th>
            <th>Phone</th>
            <th>Place</th>
          </tr>
        </thead>
        <tbody>
          {edges.map(({ node }) => (
            <CustomerRow
              key={node.id}
              customer={node}
              edited={node.id === editedId}
              onEdit={onEdit}
            />
          ))}
        </tbody>
      </table>
      {hasNext && <More key={search} loadNext={loadNext} isLoading={isLoadingNext} />}
      <footer>
        {edges.length ? `${edges.length} of ${root.customers.totalCount}` : "No customers found"}
      </footer>
    </>
  );
}

/** Loads the next page as it scrolls into view. After a failure it waits for a click. */
function More({ loadNext, isLoading }) {
  const marker = useRef(null);
  const [error, setError] = useState(null);

  useEffect(() => {
    if (isLoading || error) return;
    const observer = new IntersectionObserver((entries) => {
      if (entries.at(-1).isIntersecting) loadNext(25, { onComplete: setError });
    });
    observer.observe(marker.current);
    return () => observer.disconnect();
  }, [loadNext, isLoading, error]);

  if (!error)
    return (
      <p className="note" ref={marker}>
        Loading…
      </p>
    );
  return (
    <p className="note" role="alert">
      {error.message} <button onClick={() => setError(null)}>Try again</button>
    </p>
  );
}
