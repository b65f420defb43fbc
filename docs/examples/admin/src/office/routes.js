import { useMemo, useSyncExternalStore } from "react";

// The route is the URL's fragment, such as #tag=VIP or #customer=cus_1, so every view has a link.
export const linkTo = (route) =>
  `#${new URLSearchParams(Object.entries(route).filter(([, value]) => value))}`;

export function navigate(route, { replace = false } = {}) {
  history[replace ? "replaceState" : "pushState"](null, "", linkTo(route));
  dispatchEvent(new HashChangeEvent("hashchange"));
}

function subscribe(onChange) {
  addEventListener("hashchange", onChange);
  return () => removeEventListener("hashchange", onChange);
}

export function useRoute() {
  const hash = useSyncExternalStore(subscribe, () => location.hash.slice(1));
  return useMemo(() => Object.fromEntries(new URLSearchParams(hash)), [hash]);
}
