import { useEffect, useRef, useState } from "react";
import { navigate } from "./routes.js";

export function SearchBox({ search = "" }) {
  const [typed, setTyped] = useState(null); // what is not in the route yet
  const timer = useRef(null);
  useEffect(() => () => clearTimeout(timer.current), []);

  // Waits for a pause, so that typing a word costs one request.
  function change({ target: { value } }) {
    setTyped(value);
    clearTimeout(timer.current);
    timer.current = setTimeout(() => {
      navigate({ search: value.trim() && value }, { replace: search !== "" });
      setTyped(null);
    }, 200);
  }

  return (
    <input
      type="search"
      aria-label="Search"
      placeholder="Search by name, email, phone, invoice or card"
      value={typed ?? search}
      onChange={change}
    />
  );
}
