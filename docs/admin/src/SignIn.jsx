import { useState } from "react";
import { fetchQuery, graphql } from "react-relay";
import { createEnvironment } from "./environment.js";

// Tries the credential, and marks the place in the history that live updates go on from.
const NewestEvent = graphql`
  query SignInQuery {
    events(first: 1) { pageInfo { startCursor } }
  }
`;

export function SignIn({ onSignedIn }) {
  const [error, setError] = useState(null);

  function submit(event) {
    event.preventDefault();
    const { url, credential } = Object.fromEntries(new FormData(event.target));
    const environment = createEnvironment(url, credential.trim());
    fetchQuery(environment, NewestEvent, {}).subscribe({
      next: ({ events }) => onSignedIn({ environment, eventCursor: events.pageInfo.startCursor }),
      error: setError,
    });
  }

  return (
    <form className="card sign-in" onSubmit={submit}>
      <h1>Customer admin</h1>
      <label>
        Gateway URL
        <input name="url" type="url" required defaultValue="http://127.0.0.1:8000/graphql" />
      </label>
      <label>
        Credential
        <input
          name="credential"
          type="password"
          autoComplete="off"
          placeholder="Empty under gateway dev"
        />
      </label>
      {error && <p role="alert">{error.message}</p>}
      <button className="primary">Sign in</button>
    </form>
  );
}
