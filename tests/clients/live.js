import { createClient as sseClient } from "graphql-sse";
import { createClient as wsClient } from "graphql-ws";
import WebSocket from "ws";

const url = process.env.GRAPHQL_URL;
const [transport, scenario] = process.argv.slice(2);
const bearer = (credential) => ({ Authorization: `Bearer ${credential}` });

// No retries, which would hide a dropped connection.
const connect = (credential = process.env.API_KEY) =>
  transport === "graphql-sse"
    ? sseClient({ url, headers: bearer(credential), retryAttempts: 0 })
    : wsClient({
        url: url.replace("http", "ws"),
        connectionParams: bearer(credential),
        retryAttempts: 0,
        webSocketImpl: WebSocket,
      });

function dataOf({ data, errors }) {
  if (errors) throw new Error(JSON.stringify(errors));
  return Object.values(data)[0];
}

async function post(query, variables) {
  const response = await fetch(url, {
    method: "POST",
    headers: { "content-type": "application/json", ...bearer(process.env.API_KEY) },
    body: JSON.stringify({ query, variables }),
  });
  return dataOf(await response.json());
}

async function create(name) {
  const query =
    "mutation($name: String) { customerCreate(input: { name: $name }) { customer { id } } }";
  return (await post(query, { name })).customer.id;
}

function rename(id, name) {
  const query = `mutation($id: ID!, $name: String) {
    customerUpdate(id: $id, input: { name: $name }) { customer { id } }
  }`;
  return post(query, { id, name });
}

function subscribe(query, variables, credential) {
  const client = connect(credential);
  const results = client.iterate({ query, variables });
  return {
    next: async () => dataOf((await results.next()).value),
    close: async () => {
      await results.return();
      await client.dispose();
    },
  };
}

// Neither protocol says when a subscription has begun, so write until it answers.
async function firstResult(subscription, write) {
  const first = subscription.next();
  for (let attempt = 0; ; attempt++) {
    await write(`warm-up ${attempt}`);
    const result = await Promise.race([first, new Promise((wake) => setTimeout(wake, 200))]);
    if (result) return result;
  }
}

const EVENTS = `subscription($after: String) {
  events(after: $after, types: ["customer.updated"]) { cursor node { type data customer { name } } }
}`;

const scenarios = {
  async customerChanged() {
    const [ada, other] = [await create("Ada"), await create("Other")];
    const changes = subscribe("subscription($id: ID!) { customerChanged(id: $id) { id name } }", {
      id: ada,
    });
    await firstResult(changes, (name) => rename(ada, name));
    const names = [];
    for (const name of ["Ada King", "Ada Lovelace"]) {
      await rename(other, `Not ${name}`);
      await rename(ada, name);
      let customer;
      do customer = await changes.next();
      while (customer.name.startsWith("warm-up"));
      names.push(customer.name);
    }
    await changes.close();
    return names;
  },

  async resume() {
    const id = await create("Ada");
    const seen = [];
    let cursor;
    async function readUntil(events, last) {
      while (seen.at(-1)?.stored !== last) {
        const { node, ...edge } = await events.next();
        cursor = edge.cursor;
        if (!node.data.name.startsWith("warm-up"))
          seen.push({ stored: node.data.name, current: node.customer.name });
      }
    }

    const before = subscribe(EVENTS);
    await firstResult(before, (name) => rename(id, name));
    await rename(id, "1");
    await readUntil(before, "1");
    await rename(id, "2"); // perhaps sent, but never read
    await before.close();

    await create("Another type of event");
    await rename(id, "3");
    const after = subscribe(EVENTS, { after: cursor });
    await readUntil(after, "3");
    await rename(id, "4");
    await readUntil(after, "4");
    await after.close();
    return seen;
  },

  async wrongCredential() {
    const events = subscribe(EVENTS, {}, "wrong");
    // graphql-ws rejects with the socket's close event, and graphql-sse with the response.
    return events.next().catch((error) => error.code ?? error.response?.status ?? error.message);
  },
};

setTimeout(() => {
  throw new Error("A result never came.");
}, 30_000).unref();
console.log(JSON.stringify(await scenarios[scenario]()));
