const ISSUE = `
  mutation IssueToken($id: ID!) {
    customerTokenCreate(id: $id, expiresIn: 900, allow: [CANCEL_SUBSCRIPTIONS, CONSENT]) {
      token
      userErrors { message }
    }
  }
`;

/** A customer token for the account page. The API key never leaves this process. */
export async function issueToken(graphqlUrl) {
  // Your backend takes this ID from its own login session.
  const id = process.env.CUSTOMER_ID ?? "cus_sample_ada";
  const key = process.env.API_KEY;
  const response = await fetch(graphqlUrl, {
    method: "POST",
    headers: { "Content-Type": "application/json", ...(key && { Authorization: `Bearer ${key}` }) },
    body: JSON.stringify({ query: ISSUE, variables: { id } }),
  }).catch(() => {
    throw new Error(`The gateway at ${graphqlUrl} is out of reach.`);
  });
  const { data, errors } = await response.json();
  const [error] = errors ?? data.customerTokenCreate.userErrors;
  if (error) throw new Error(`No token for ${id}: ${error.message}`);
  return data.customerTokenCreate.token;
}
