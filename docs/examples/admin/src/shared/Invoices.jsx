import { Badge } from "./Badge.jsx";
import { formatDate, formatMoney } from "./format.js";

export function Invoices({ invoices: { nodes, totalCount } }) {
  if (!totalCount) return <p className="muted">No invoices.</p>;
  return (
    <table>
      {totalCount > nodes.length && (
        <caption>
          The newest {nodes.length} of {totalCount} invoices
        </caption>
      )}
      <thead>
        <tr>
          <th>Invoice</th>
          <th className="wide">Date</th>
          <th>Status</th>
          <th className="number">Total</th>
        </tr>
      </thead>
      <tbody>
        {nodes.map(({ id, number, created, status, total }) => (
          <tr key={id}>
            <td>{number ?? "No number yet"}</td>
            <td className="wide">{formatDate(created)}</td>
            <td>
              <Badge status={status} />
            </td>
            <td className="number">{formatMoney(total)}</td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}
