import { graphql } from "./generated/gql.js";
import type { TypedDocumentString } from "./generated/graphql.js";

async function send<Result, Variables>(
  query: TypedDocumentString<Result, Variables>,
  variables: Variables,
): Promise<Result> {
  const response = await fetch(process.env.GRAPHQL_URL!, {
    method: "POST",
    headers: { "content-type": "application/json", authorization: `Bearer ${process.env.API_KEY}` },
    body: JSON.stringify({ query, variables }),
  });
  const { data, errors } = await response.json();
  if (errors) throw new Error(JSON.stringify(errors));
  return data;
}

const Create = graphql(`
  mutation Create($input: CustomerInput!) {
    customerCreate(input: $input) { userErrors { code } }
  }
`);
const Find = graphql(`
  query Find($email: String) {
    customers(email: $email) { nodes { balance metadata taxExempt created address { city } } }
  }
`);

const email = "typed@example.com";
await send(Create, { input: { email, balance: -400, metadata: { plan: "pro" }, taxExempt: "EXEMPT" } });
const [found] = (await send(Find, { email })).customers.nodes;

const typed: [number, string, "NONE" | "EXEMPT" | "REVERSE", boolean] = [
  found.balance,
  found.metadata.plan,
  found.taxExempt,
  found.created.endsWith("Z"),
];
console.log(JSON.stringify(typed));

export const mistakes = () => [
  // @ts-expect-error A customer may have no address.
  found.address.city,
  // @ts-expect-error The email was not selected.
  found.email,
  // @ts-expect-error A balance is a number.
  send(Create, { input: { balance: "4.00" } }),
];
