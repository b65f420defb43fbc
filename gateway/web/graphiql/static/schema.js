// The panels that show the schema, and loading it again for a new credential.

import { field, onCredentialChange } from "./credential.js";

const { createElement, useEffect, useLayoutEffect, useState } = React;
const { DOC_EXPLORER_PLUGIN, useEditorContext, useSchemaContext } = GraphiQL.React;
const { useExplorerPlugin } = GraphiQLPluginExplorer;

export function SchemaLoader() {
  const { fetchError, introspect } = useSchemaContext();
  const { responseEditor } = useEditorContext();
  useEffect(() => onCredentialChange(introspect), [introspect]);
  // GraphiQL writes the error into the result pane, and would leave it there once it is over.
  useEffect(
    () => () => {
      if (responseEditor?.getValue() === fetchError) responseEditor.setValue("");
    },
    [fetchError, responseEditor],
  );
  return null;
}

function messageOf(fetchError) {
  try {
    return JSON.parse(fetchError).errors[0].message;
  } catch {
    return fetchError;
  }
}

/** The stock panels say that there is no schema, but not why. */
const withReason = (Panel) => () => {
  const { fetchError } = useSchemaContext();
  return fetchError
    ? createElement("p", { role: "alert" }, `The schema did not load. ${messageOf(fetchError)}`)
    : createElement(Panel);
};

function QueryBuilder() {
  const { queryEditor } = useEditorContext();
  const [query, setQuery] = useState("");
  useEffect(() => {
    if (!queryEditor) return;
    const read = () => setQuery(queryEditor.getValue());
    read();
    queryEditor.on("change", read);
    return () => queryEditor.off("change", read);
  }, [queryEditor]);
  // The builder's inputs take the focus as they appear. A credential must not be typed into one.
  const typing = document.activeElement === field;
  useLayoutEffect(() => {
    if (typing) field.focus();
  });
  const onEdit = (edited) => queryEditor.setValue(edited);
  return createElement(useExplorerPlugin({ query, onEdit, showAttribution: false }).content);
}

// GraphiQL has no option that replaces a built-in panel.
DOC_EXPLORER_PLUGIN.content = withReason(DOC_EXPLORER_PLUGIN.content);

export const queryBuilder = {
  title: "GraphiQL Explorer",
  icon: () => createElement(useExplorerPlugin().icon),
  content: withReason(QueryBuilder),
};
