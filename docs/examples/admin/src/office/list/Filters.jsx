import { useEffect, useState } from "react";
import { graphql, useLazyLoadQuery } from "react-relay";
import { navigate } from "../routes.js";

const Choices = graphql`
  query FiltersQuery {
    tags: customerGroups(by: TAG) { key }
    countries: customerGroups(by: COUNTRY) { key }
  }
`;

const STATUSES = {
  Subscribed: { subscriptionStatus: ["ACTIVE", "TRIALING"] },
  Delinquent: { delinquent: true },
  "Refused by Stripe": { stripeState: "FAILED" },
  Deleted: { deleted: true },
};

const TYPES = { "": "Any", INDIVIDUAL: "Individual", BUSINESS: "Business" };

const SORTS = {
  "": "Newest first",
  CREATED_ASC: "Oldest first",
  UPDATED_DESC: "Last changed",
  NAME_ASC: "Name",
  EMAIL_ASC: "Email",
  BALANCE_DESC: "Most owed",
  BALANCE_ASC: "Most credit",
};

/** The arguments of `customers`. An unused filter is left out, since a null in one is an error. */
export const toArguments = ({ status, type, tag, country, query, sort }) => ({
  filter: {
    ...STATUSES[status],
    ...(type && { type }),
    ...(tag && { tags: { any: [tag] } }),
    ...(country && { country: { equals: country } }),
  },
  query,
  sort: sort && sort in SORTS ? sort : "CREATED_DESC",
});

const anyOf = (values) => [["", "Any"], ...[...new Set(values)].filter(Boolean).map((v) => [v, v])];

export function Filters({ route }) {
  const { tags, countries } = useLazyLoadQuery(Choices, {}, { fetchPolicy: "store-and-network" });
  const [query, setQuery] = useState("");
  useEffect(() => setQuery(route.query ?? ""), [route.query]);

  const select = (label, name, options) => (
    <label>
      {label}
      <select
        value={route[name] ?? ""}
        onChange={({ target }) => navigate({ ...route, [name]: target.value })}
      >
        {options.map(([value, text]) => (
          <option key={value} value={value}>
            {text}
          </option>
        ))}
      </select>
    </label>
  );

  function submit(event) {
    event.preventDefault();
    navigate({ ...route, query: query.trim() });
  }

  return (
    <form className="filters" aria-label="Filters" onSubmit={submit}>
      {select("Status", "status", anyOf(Object.keys(STATUSES)))}
      {select("Type", "type", Object.entries(TYPES))}
      {select("Tag", "tag", anyOf([...tags.map(({ key }) => key), route.tag]))}
      {select("Country", "country", anyOf([...countries.map(({ key }) => key), route.country]))}
      {select("Sort", "sort", Object.entries(SORTS))}
      <div className="query">
        <label>
          Query
          <input
            placeholder="city:leeds balance<0"
            value={query}
            onChange={({ target }) => setQuery(target.value)}
          />
        </label>
        <button>Apply</button>
      </div>
    </form>
  );
}
