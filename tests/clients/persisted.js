import { createHash } from "node:crypto";
import { ApolloClient, HttpLink, InMemoryCache, gql } from "@apollo/client";
import { PersistedQueryLink } from "@apollo/client/link/persisted-queries";

const requests = [];
const http = new HttpLink({
  uri: process.env.GRAPHQL_URL,
  headers: { authorization: `Bearer ${process.env.API_KEY}` },
  fetch: (url, options) => {
    requests.push(`${options.method} ${`${url}${options.body}`.includes("totalCount") ? "text" : "hash"}`);
    return fetch(url, options);
  },
});
const persisted = new PersistedQueryLink({
  sha256: (text) => createHash("sha256").update(text).digest("hex"),
  useGETForHashedQueries: true,
});
const client = new ApolloClient({ cache: new InMemoryCache(), link: persisted.concat(http) });

const query = gql`query Count { customers { totalCount } }`;
const count = async () =>
  (await client.query({ query, fetchPolicy: "no-cache" })).data.customers.totalCount;
console.log(JSON.stringify({ counts: [await count(), await count()], requests }));
