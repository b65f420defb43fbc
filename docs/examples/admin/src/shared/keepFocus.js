/**
 * When the focused control is removed, as Restore is once it has worked, the focus goes to what
 * held it. A screen reader would otherwise start again from the top of the page.
 */
export function keepFocus() {
  let path = []; // the focused element and its ancestors
  document.addEventListener("focusin", (event) => (path = event.composedPath()));
  new MutationObserver(() => {
    if (document.activeElement !== document.body || path[0]?.isConnected !== false) return;
    const holder = path.find((element) => element.checkVisibility());
    holder.tabIndex = -1;
    holder.focus({ preventScroll: true });
  }).observe(document.body, { childList: true, subtree: true });
}
