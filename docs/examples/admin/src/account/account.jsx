import { createRoot } from "react-dom/client";
import { RelayEnvironmentProvider } from "react-relay";
import { Boundary } from "../shared/Boundary.jsx";
import { keepFocus } from "../shared/keepFocus.js";
import { AccountPage } from "./AccountPage.jsx";
import { environment } from "./environment.js";

keepFocus();
createRoot(document.getElementById("root")).render(
  <RelayEnvironmentProvider environment={environment}>
    <main className="narrow">
      <h1>Your account</h1>
      <Boundary>
        <AccountPage />
      </Boundary>
    </main>
  </RelayEnvironmentProvider>,
);
