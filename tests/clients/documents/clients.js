// Each generator's client, with a customer token that may run only trusted documents.
import { readFileSync } from "node:fs";
import { ApolloClient, HttpLink, InMemoryCache, gql } from "@apollo/client";
import { BatchHttpLink } from "@apollo/client/link/batch-http";
import { GraphQLWsLink } from "@apollo/client/link/subscriptions";
import { createClient as sseClient } from "graphql-sse";
import { createClient as wsClient } from "graphql-ws";
import ts from "typescript";
import WebSocket from "ws";
import { createTrustedLink } from "../guide/trusted.js";
import { bodies } from "../recording.js";
import { Me } from "./apollo/operations.js";
import relayQuery from "./relay/__generated__/operationsQuery.graphql.js";

const [uri, token, id] = process.argv.slice(2);
const headers = { authorization: `Bearer ${token}` };
const read = (path) => readFileSync(new URL(path, import.meta.url), "utf8");

async function post(body) {
  const options = { headers: { ...headers, "content-type": "application/json" }, method: "POST" };
  return (await (await fetch(uri, { ...options, body: JSON.stringify(body) })).json()).data;
}

const socket = wsClient({
  url: uri.replace("http", "ws"),
  connectionParams: headers,
  retryAttempts: 0,
  webSocketImpl: WebSocket,
});

const manifest = JSON.parse(read("apollo/persisted-query-manifest.json"));
const ask = (link, query) => new ApolloClient({ cache: new InMemoryCache(), link }).query({ query });
const http = new HttpLink({ uri, headers });
const apollo = [];
for (const last of [http, new BatchHttpLink({ uri, headers }), new GraphQLWsLink(socket)]) {
  const { viewer } = (await ask(createTrustedLink(manifest).concat(last), Me)).data;
  apollo.push(`${viewer.name} of ${viewer.address.city}`);
}

const relay = (await post({ doc_id: relayQuery.params.id })).viewer.name;

const generated = ts.transpile(read("codegen/generated/graphql.ts"), { module: "esnext" });
const { ChangesDocument, RenameDocument } = await import(
  `data:text/javascript,${encodeURIComponent(generated)}`
);
const codegen = [];
for (const client of [socket, sseClient({ url: uri, headers, retryAttempts: 0 })]) {
  const documentId = ChangesDocument.__meta__.hash;
  const changes = client.iterate({ query: "", documentId, variables: { id } });
  // Nothing says when a subscription is live, so the customer changes until one change arrives.
  let arrived = false;
  const first = changes.next().finally(() => (arrived = true));
  while (!arrived) {
    const variables = { id, name: `Ada ${bodies.length}` };
    await post({ documentId: RenameDocument.__meta__.hash, variables });
  }
  codegen.push((await first).value.data.customerChanged.name.slice(0, 4));
  await changes.return();
}

const texts = bodies.flat().filter((body) => body.query).length;
const other = await ask(http, gql`{ viewer { email } }`).catch(({ errors }) => errors[0].extensions.code);
console.log(JSON.stringify({ apollo, relay, codegen, texts, other }));
