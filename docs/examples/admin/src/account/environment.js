import { Environment, Network } from "relay-runtime";
import { post } from "../shared/post.js";

async function fetchToken() {
  const response = await fetch("/token", { method: "POST" });
  if (!response.ok) throw new Error(await response.text());
  return response.text();
}

let token; // in memory only

/** Sends the document's ID and no text. The gateway has the text, from the compiler's manifest. */
async function request({ id }, variables) {
  const send = () => post(GRAPHQL_URL, token, { documentId: id, variables });
  token ??= await fetchToken();
  return send().catch(async (error) => {
    if (error.code !== "UNAUTHENTICATED") throw error;
    token = await fetchToken(); // the last one has expired
    return send();
  });
}

export const environment = new Environment({ network: Network.create(request) });
