import { useEffect, useRef } from "react";

/** A page's heading. It takes the focus as the page opens, unless someone is typing a search. */
export function Title({ children }) {
  const heading = useRef(null);
  useEffect(() => {
    document.title = `${children} · Back office`;
  }, [children]);
  useEffect(() => {
    if (document.activeElement.type !== "search") heading.current.focus();
  }, []);

  return (
    <h1 ref={heading} tabIndex={-1}>
      {children}
    </h1>
  );
}
