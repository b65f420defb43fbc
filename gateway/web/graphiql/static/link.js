// Opens the operation of a `?query=` link in a new tab. It never runs it.

const { useEffect, useRef } = React;

export const link = Object.fromEntries(new URLSearchParams(location.search));

export function LinkOpener() {
  const context = GraphiQL.React.useEditorContext();
  const { tabs, queryEditor, variableEditor, headerEditor, responseEditor } = context;
  const ready = Boolean(queryEditor && variableEditor && headerEditor && responseEditor);
  const newIndex = useRef(tabs.length);
  const filled = useRef(false);

  // `addTab` saves the open tab from the editors, and then empties them.
  useEffect(() => {
    if (ready && link.query) context.addTab();
  }, [ready]);

  useEffect(() => {
    if (!link.query || filled.current || context.activeTabIndex !== newIndex.current) return;
    filled.current = true;
    queryEditor.setValue(link.query);
    variableEditor.setValue(link.variables ?? "");
    if (link.operationName) context.setOperationName(link.operationName);
    history.replaceState(null, "", location.pathname); // or each reload would add a tab
  });
  return null;
}
