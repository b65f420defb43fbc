import { useState } from "react";
import { createRoot } from "react-dom/client";
import { RelayEnvironmentProvider } from "react-relay";
import { Customers } from "./Customers.jsx";
import { SignIn } from "./SignIn.jsx";

function App() {
  const [session, setSession] = useState(null);
  if (!session) return <SignIn onSignedIn={setSession} />;
  return (
    <RelayEnvironmentProvider environment={session.environment}>
      <Customers eventCursor={session.eventCursor} onSignOut={() => setSession(null)} />
    </RelayEnvironmentProvider>
  );
}

createRoot(document.getElementById("root")).render(<App />);
