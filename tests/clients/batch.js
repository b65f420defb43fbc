import { ApolloClient, InMemoryCache, gql } from "@apollo/client";
import { BatchHttpLink } from "@apollo/client/link/batch-http";
import { bodies } from "./recording.js";

const Create = gql`mutation { customerCreate(input: { name: "A" }) { customer { name } } }`;
const Typo = gql`query { typo }`;
const Count = gql`query { customers { totalCount } }`;

async function outcomes(credential) {
  const link = new BatchHttpLink({
    uri: process.env.GRAPHQL_URL,
    headers: { authorization: `Bearer ${credential}` },
    batchMax: 3,
    batchInterval: 1000,
  });
  const client = new ApolloClient({ cache: new InMemoryCache(), link });
  const settled = await Promise.allSettled([
    client.mutate({ mutation: Create }).then(({ data }) => data.customerCreate.customer.name),
    client.query({ query: Typo }),
    client.query({ query: Count }).then(({ data }) => data.customers.__typename),
  ]);
  return settled.map(({ value, reason }) => value ?? reason.errors[0].extensions.code);
}

const [right, wrong] = [await outcomes(process.env.API_KEY), await outcomes("wrong")];
console.log(JSON.stringify({ right, wrong, sizes: bodies.map((body) => body.length) }));
