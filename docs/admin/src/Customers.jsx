import { Suspense, useDeferredValue, useEffect, useRef, useState } from "react";
import { CustomerForm } from "./CustomerForm.jsx";
import { CustomerList } from "./CustomerList.jsx";
import { ErrorBoundary } from "./ErrorBoundary.jsx";
import { LiveUpdates } from "./LiveUpdates.jsx";

export function Customers({ eventCursor, onSignOut }) {
  const [text, setText] = useState("");
  // Deferred, so that the old rows stay until the new ones arrive.
  const search = useDeferredValue(useSettled(text.trim()));
  const [editedId, setEditedId] = useState(null);
  const list = useRef(null);
  useEffect(() => {
    list.current.scrollTop = 0;
  }, [search]);

  return (
    <div className="page">
      <header>
        <h1>Customers</h1>
        <LiveUpdates after={eventCursor} />
        <input
          type="search"
          aria-label="Search"
          placeholder="Search by name, email or phone, or try country:de"
          value={text}
          onChange={(event) => setText(event.target.value)}
        />
        <button onClick={onSignOut}>Sign out</button>
      </header>
      <main className="card" ref={list}>
        <ErrorBoundary resetOn={search}>
          <Suspense fallback={<p className="note">Loading…</p>}>
            <CustomerList search={search} editedId={editedId} onEdit={setEditedId} />
          </Suspense>
        </ErrorBoundary>
      </main>
      {editedId && (
        <aside className="card" key={editedId}>
          <ErrorBoundary>
            <Suspense fallback={<p className="note">Loading…</p>}>
              <CustomerForm id={editedId} onClose={() => setEditedId(null)} />
            </Suspense>
          </ErrorBoundary>
        </aside>
      )}
    </div>
  );
}

/** The value once it has stopped changing, so that typing a word costs one request. */
function useSettled(value) {
  const [settled, setSettled] = useState(value);
  useEffect(() => {
    const timer = setTimeout(setSettled, 200, value);
    return () => clearTimeout(timer);
  }, [value]);
  return settled;
}
