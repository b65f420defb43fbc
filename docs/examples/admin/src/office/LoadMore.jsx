import { useState } from "react";
import { Errors } from "../shared/Errors.jsx";

/** Takes what `usePaginationFragment` returns. */
export function LoadMore({ pages: { hasNext, loadNext }, size }) {
  const [error, setError] = useState(null);
  if (!hasNext) return null;
  return (
    <div>
      <button onClick={() => loadNext(size, { onComplete: setError })}>Show more</button>
      <Errors errors={error ? [error] : []} />
    </div>
  );
}
