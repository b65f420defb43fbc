// The pages alone, for a gateway that already runs.
import { listen, servePages } from "./pages.js";

await servePages(await listen(), process.env.GRAPHQL_URL ?? "http://127.0.0.1:8000/graphql");
