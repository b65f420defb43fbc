import { graphql, useFragment } from "react-relay";
import { Badge } from "../../shared/Badge.jsx";
import { formatDate, formatMoney, nameOf } from "../../shared/format.js";
import { linkTo } from "../routes.js";

const Summary = graphql`
  fragment Row_customer on Customer {
    id name email created tags delinquent
    address { city country }
    balanceMoney { minorUnits amount currency }
  }
`;

export function Row({ customer: key, isSelected, onToggle }) {
  const customer = useFragment(Summary, key);
  const { id, email, created, tags, delinquent, address, balanceMoney } = customer;
  const name = nameOf(customer);

  return (
    <tr>
      <td className="select">
        <input type="checkbox" aria-label={`Select ${name}`} checked={isSelected} onChange={onToggle} />
      </td>
      <td>
        <a href={linkTo({ customer: id })}>{name}</a> {delinquent && <Badge status="DELINQUENT" />}
        <p className="muted">{email}</p>
      </td>
      <td className="wide">{[address?.city, address?.country].filter(Boolean).join(", ")}</td>
      <td>
        <div className="tags">
          {tags.map((tag) => (
            <span key={tag} className="badge">
              {tag}
            </span>
          ))}
        </div>
      </td>
      <td className="wide number">{balanceMoney?.minorUnits ? formatMoney(balanceMoney) : ""}</td>
      <td className="wide number">{formatDate(created)}</td>
    </tr>
  );
}
