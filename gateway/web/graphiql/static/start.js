import { field } from "./credential.js";
import { fetcher } from "./fetcher.js";
import { link, LinkOpener } from "./link.js";
import { queryBuilder, SchemaLoader } from "./schema.js";
import { storage } from "./storage.js";

const { createElement, Fragment } = React;

const setup = await fetch(new URL("setup.json", import.meta.url));
const { examples, needsCredential } = await setup.json();
if (!needsCredential) field.placeholder = "Optional under gateway dev";

// These draw nothing. The toolbar is a place from which they can reach GraphiQL's state.
const effects = createElement(Fragment, null, createElement(SchemaLoader), createElement(LinkOpener));

ReactDOM.render(
  createElement(GraphiQL, {
    fetcher,
    defaultTabs: examples.map((query) => ({ query })),
    defaultEditorToolsVisibility: link.variables ? "variables" : undefined,
    plugins: [queryBuilder],
    shouldPersistHeaders: false,
    storage,
    toolbar: { additionalContent: effects },
  }),
  document.getElementById("graphiql"),
);
