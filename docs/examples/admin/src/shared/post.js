export const bearer = (credential) => (credential ? { Authorization: `Bearer ${credential}` } : {});

/** Sends one GraphQL request. A GraphQL error is thrown, with its `code`. */
export async function post(url, credential, body) {
  const response = await fetch(url, {
    method: "POST",
    headers: { "Content-Type": "application/json", ...bearer(credential) },
    body: JSON.stringify(body),
  }).catch(() => {
    // A browser does not tell a script which of the two it was.
    throw new Error(
      `The gateway is out of reach, or its GATEWAY_CORS_ORIGINS lacks ${location.origin}.`,
    );
  });
  const reply = await response.json().catch(() => {
    throw new Error(`${url} did not answer with GraphQL.`);
  });
  const [error] = reply.errors ?? [];
  if (error) throw Object.assign(new Error(error.message), { code: error.extensions?.code });
  return reply;
}
