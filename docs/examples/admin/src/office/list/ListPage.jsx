import { useDeferredValue, useState } from "react";
import { Boundary } from "../../shared/Boundary.jsx";
import { linkTo } from "../routes.js";
import { Title } from "../Title.jsx";
import { Filters, toArguments } from "./Filters.jsx";
import { NewCustomer } from "./NewCustomer.jsx";
import { Table } from "./Table.jsx";
import { Totals } from "./Totals.jsx";

export function ListPage({ route }) {
  const [isCreating, setCreating] = useState(false);
  // Deferred, so that the old rows stay until the new ones arrive.
  const shown = useDeferredValue(route);
  const { filter, query, sort } = toArguments(shown);

  return (
    <>
      <div className="row">
        <Title>Customers</Title>
        <button className="primary" onClick={() => setCreating(true)}>
          New customer
        </button>
      </div>
      <Filters route={route} />
      <Boundary resetOn={shown}>
        <Totals filter={filter} query={query} />
        <Table key={linkTo(shown)} filter={filter} query={query} sort={sort} />
      </Boundary>
      {isCreating && <NewCustomer onClose={() => setCreating(false)} />}
    </>
  );
}
