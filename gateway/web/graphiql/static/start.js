const { examples, needsCredential } = await (await fetch("graphiql/setup.json")).json();

// An empty value counts as no credential, so the schema loads before a key is pasted in.
const headers = needsCredential ? JSON.stringify({ Authorization: "" }, null, 2) : undefined;

ReactDOM.createRoot(document.getElementById("graphiql")).render(
  React.createElement(GraphiQL, {
    fetcher: GraphiQL.createFetcher({ url: location.pathname, enableIncrementalDelivery: false }),
    defaultTabs: examples.map((query) => ({ query, headers })),
    defaultHeaders: headers,
    defaultEditorToolsVisibility: needsCredential ? "headers" : false,
    // Headers hold credentials, so they stay out of the browser's storage.
    shouldPersistHeaders: false,
  }),
);
