import { useEffect, useState } from "react";
import { createRoot } from "react-dom/client";
import { RelayEnvironmentProvider } from "react-relay";
import { keepFocus } from "../shared/keepFocus.js";
import { Layout } from "./Layout.jsx";
import { openSession, SignIn } from "./SignIn.jsx";

function Office() {
  const [session, setSession] = useState();
  // `gateway dev` needs no credential, so try without one before asking.
  useEffect(() => {
    openSession(GRAPHQL_URL, "").then(setSession, () => setSession(null));
  }, []);

  if (session === undefined) return null;
  if (!session) return <SignIn onSignedIn={setSession} />;
  return (
    <RelayEnvironmentProvider environment={session.environment}>
      <Layout eventCursor={session.eventCursor} onSignOut={() => setSession(null)} />
    </RelayEnvironmentProvider>
  );
}

keepFocus();
createRoot(document.getElementById("root")).render(<Office />);
