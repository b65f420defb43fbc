import { Badge } from "./Badge.jsx";
import { formatDate } from "./format.js";

/** `actionFor` gives a button for a subscription that will renew. */
export function Subscriptions({ subscriptions: { nodes }, actionFor }) {
  if (!nodes.length) return <p className="muted">No subscriptions.</p>;
  return (
    <ul className="items">
      {nodes.map((subscription) => {
        const { id, items, status, endedAt, cancelAt, cancelAtPeriodEnd } = subscription;
        const renews = !endedAt && !cancelAt && !cancelAtPeriodEnd;
        const date = formatDate(endedAt ?? cancelAt ?? subscription.currentPeriodEnd);
        return (
          <li key={id} className="row">
            <div>
              {items.map(({ description }) => description).join(", ")} <Badge status={status} />
              <p className="muted">
                {renews ? "Renews" : endedAt ? "Ended" : "Ends"} on {date}
              </p>
            </div>
            {renews && actionFor?.(subscription)}
          </li>
        );
      })}
    </ul>
  );
}
