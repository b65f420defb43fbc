import { useState } from "react";
import { fetchQuery, graphql } from "react-relay";
import { Errors } from "../shared/Errors.jsx";
import { createEnvironment } from "./environment.js";

// Tries both read scopes, and marks the place in the history that live updates go on from.
const NewestEvent = graphql`
  query SignInQuery {
    customers(first: 1) { nodes { invoices(first: 1) { nodes { id } } } }
    events(first: 1) { pageInfo { startCursor } }
  }
`;

export async function openSession(url, credential) {
  const environment = createEnvironment(url, credential);
  const { events } = await fetchQuery(environment, NewestEvent, {}).toPromise();
  return { environment, eventCursor: events.pageInfo.startCursor };
}

export function SignIn({ onSignedIn }) {
  const [errors, setErrors] = useState([]);

  function submit(event) {
    event.preventDefault();
    const { url, credential } = Object.fromEntries(new FormData(event.target));
    openSession(url, credential.trim()).then(onSignedIn, (error) => setErrors([error]));
  }

  return (
    <main className="narrow">
      <form className="card" onSubmit={submit}>
        <h1>Back office</h1>
        <label>
          Gateway URL
          <input name="url" type="url" required defaultValue={GRAPHQL_URL} />
        </label>
        <label>
          API key or staff JWT
          <input name="credential" type="password" autoComplete="off" autoFocus />
        </label>
        <Errors errors={errors} />
        <button className="primary">Sign in</button>
      </form>
    </main>
  );
}
