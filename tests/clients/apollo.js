import { ApolloClient, gql } from "@apollo/client";
import { filter, firstValueFrom, timeout } from "rxjs";
import { cache, createLink } from "./guide/apollo.js";
import { bodies } from "./recording.js";

const link = createLink(process.env.GRAPHQL_URL, process.env.API_KEY);
const client = new ApolloClient({ cache, link });

const Create = gql`
  mutation Create($name: String) {
    customerCreate(input: { name: $name }) { customer { id } }
  }
`;
const Rename = gql`
  mutation Rename($id: ID!, $name: String) {
    customerUpdate(id: $id, input: { name: $name }) { customer { id name } }
  }
`;
const Page = gql`
  query Page($after: String, $sort: CustomerSort) {
    customers(first: 2, after: $after, sort: $sort) {
      edges { cursor node { id name } }
      pageInfo { hasNextPage endCursor }
    }
  }
`;

const names = ({ data }) => data.customers.edges.map(({ node }) => node.name).join("");

const ids = {};
for (const name of "ABCDE") {
  const { data } = await client.mutate({ mutation: Create, variables: { name } });
  ids[name] = data.customerCreate.customer.id;
}
bodies.length = 0;

const list = client.watchQuery({ query: Page, variables: { sort: "CREATED_DESC" } });
// Watched throughout, as by a mounted component.
const watching = list.subscribe(() => {});
const shown = [];
async function nextShown() {
  const isNew = (result) => !result.loading && names(result) !== shown.at(-1);
  const result = await firstValueFrom(list.pipe(filter(isNew), timeout(20_000)));
  shown.push(names(result));
  return result.data.customers.pageInfo;
}

let page = await nextShown();
while (page.hasNextPage) {
  await list.fetchMore({ variables: { after: page.endCursor } });
  page = await nextShown();
}
const sorted = names(await client.query({ query: Page, variables: { sort: "NAME_ASC" } }));
await client.mutate({ mutation: Rename, variables: { id: ids.B, name: "x" } });
await nextShown();
watching.unsubscribe();

const requests = bodies.map((body) => body.operationName);
console.log(JSON.stringify({ shown, sorted, requests }));
