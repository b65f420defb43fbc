// Two queries read different fields of one address, with the guide's settings.
import { ApolloClient, gql } from "@apollo/client";
import { Client, fetchExchange } from "@urql/core";
import * as apolloGuide from "./guide/apollo.js";
import * as urqlGuide from "./guide/urql.js";

const { GRAPHQL_URL: url, API_KEY: key } = process.env;
const warnings = [];
console.warn = (...words) => warnings.push(words.join(" "));

const Create = gql`
  mutation Create($address: AddressInput) {
    customerCreate(input: { address: $address }) { customer { id } }
  }
`;
const List = gql`
  query List { customers { edges { node { id address { city } invoices { totalCount } } } } }
`;
const One = gql`
  query One($id: ID!) { customer(id: $id) { id address { line1 } invoices { nodes { id } } } }
`;
const city = (list) => list?.customers.edges[0].node.address.city ?? null;

const apollo = new ApolloClient({ cache: apolloGuide.cache, link: apolloGuide.createLink(url, key) });
const create = async (address) =>
  (await apollo.mutate({ mutation: Create, variables: { address } })).data.customerCreate.customer;
const { id } = await create({ line1: "1 Main St", city: "Oslo" });

await apollo.query({ query: List });
const { address } = (await apollo.query({ query: One, variables: { id } })).data.customer;

const urql = new Client({
  url,
  exchanges: [urqlGuide.cache, fetchExchange],
  fetchOptions: { headers: { authorization: `Bearer ${key}` } },
});
await urql.query(List, {});
await urql.query(One, { id });

console.log(
  JSON.stringify({
    apollo: city(apollo.readQuery({ query: List })),
    urql: city((await urql.query(List, {}, { requestPolicy: "cache-only" })).data),
    sentBack: [address.__typename, (await create(address)).__typename],
    warnings,
  }),
);
