const { examples, needsCredential } = await (await fetch("graphiql/setup.json")).json();

// An empty value counts as no credential, so the schema loads before a key is pasted in.
const headers = needsCredential ? JSON.stringify({ Authorization: "" }, null, 2) : undefined;

// Headers hold credentials, and GraphiQL's history would store them whatever it is told.
const withoutHeaders = (json) =>
  JSON.stringify(JSON.parse(json), (name, value) => (name === "headers" ? headers : value));
const storage = {
  getItem: (key) => localStorage.getItem(key),
  removeItem: (key) => localStorage.removeItem(key),
  clear: () => localStorage.clear(),
  setItem: (key, value) =>
    localStorage.setItem(key, /:(queries|favorites)$/.test(key) ? withoutHeaders(value) : value),
};

// A socket opens only for a subscription, and takes the headers as they are then.
const fetcher = (operation, options) =>
  GraphiQL.createFetcher({
    url: location.pathname,
    enableIncrementalDelivery: false,
    wsClient: graphqlWs.createClient({
      url: location.origin.replace("http", "ws") + location.pathname,
      connectionParams: options?.headers,
      retryAttempts: 0,
    }),
  })(operation, options);

ReactDOM.render(
  React.createElement(GraphiQL, {
    fetcher,
    defaultTabs: examples.map((query) => ({ query, headers })),
    defaultHeaders: headers,
    defaultEditorToolsVisibility: needsCredential ? "headers" : false,
    shouldPersistHeaders: false,
    storage,
  }),
  document.getElementById("graphiql"),
);
