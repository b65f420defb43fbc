/** `amount` has the currency's own number of decimals, so nothing is divided or rounded here. */
export function formatMoney({ amount, currency }) {
  const digits = amount.split(".")[1]?.length ?? 0;
  const style = { minimumFractionDigits: digits, maximumFractionDigits: digits };
  return new Intl.NumberFormat("en", { style: "currency", currency, ...style }).format(amount);
}

export const formatDate = (time) => new Date(time).toLocaleDateString("en", { dateStyle: "medium" });

export const formatTime = (time) =>
  new Date(time).toLocaleString("en", { dateStyle: "medium", timeStyle: "short" });

export const formatAddress = (address) =>
  ["line1", "line2", "city", "state", "postalCode", "country"]
    .map((part) => address?.[part])
    .filter(Boolean)
    .join(", ");

export const formatPaymentMethod = ({ type, card }) =>
  card
    ? `${toWords(card.brand)} ending in ${card.last4}, expires ${card.expMonth}/${card.expYear}`
    : toWords(type);

/** `PAST_DUE` gives "Past due", and `invoiceSettings` gives "Invoice settings". */
export function toWords(name) {
  const words = name.replace(/([a-z])([A-Z])/g, "$1 $2").replace(/[._]/g, " ");
  return words[0].toUpperCase() + words.slice(1).toLowerCase();
}

export const plural = (count, noun) =>
  `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

export const nameOf = ({ name, email, id }) => name ?? email ?? id;
