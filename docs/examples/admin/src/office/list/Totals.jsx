import { graphql } from "react-relay";
import { formatMoney } from "../../shared/format.js";
import { useFreshQuery } from "../useFreshQuery.js";

const Groups = graphql`
  query TotalsQuery($filter: CustomerFilter, $query: String) {
    byDelinquency: customerGroups(by: DELINQUENT, filter: $filter, query: $query) { key count }
    byCurrency: customerGroups(by: CURRENCY, filter: $filter, query: $query) {
      balances { minorUnits amount currency }
    }
  }
`;

export function Totals(variables) {
  const groups = useFreshQuery(Groups, variables);
  const countOf = (value) => groups.byDelinquency.find(({ key }) => key === value)?.count ?? 0;
  const balances = groups.byCurrency.flatMap(({ balances }) => balances);
  const sums = balances.filter(({ minorUnits }) => minorUnits).map(formatMoney);

  return (
    <dl className="totals">
      <div className="card">
        <dt>Customers</dt>
        <dd>{(countOf("true") + countOf("false")).toLocaleString("en")}</dd>
      </div>
      <div className="card">
        <dt>Delinquent</dt>
        <dd>{countOf("true").toLocaleString("en")}</dd>
      </div>
      <div className="card">
        <dt>Balances (negative is credit)</dt>
        <dd className="sums">
          {sums.length ? sums.map((sum) => <span key={sum}>{sum}</span>) : "None"}
        </dd>
      </div>
    </dl>
  );
}
