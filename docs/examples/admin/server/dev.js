// The pages, and a `gateway dev` that is set up for them. Arguments go to the gateway.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { resolve } from "node:path";
import { createInterface } from "node:readline";
import { listen, servePages } from "./pages.js";

const pages = await listen();
const gateway = spawn("gateway", ["dev", ...process.argv.slice(2)], {
  cwd: process.env.INIT_CWD, // where npm was run, so that the database is that of `make run`
  env: {
    GATEWAY_LOG_REQUESTS: "false",
    ...process.env,
    GATEWAY_CORS_ORIGINS: pages.origin,
    GATEWAY_DOCUMENTS: JSON.stringify([resolve("account-documents.json")]),
    GATEWAY_DOCUMENTS_REQUIRED_FOR: "customers",
  },
  stdio: ["ignore", "pipe", "inherit"],
});
gateway.on("exit", (code) => process.exit(code ?? 0));
process.on("exit", () => gateway.kill());
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => gateway.kill());

const lines = createInterface(gateway.stdout).on("line", console.log);
const [announcement] = await once(lines, "line");
await servePages(pages, announcement.match(/http:\S+/)[0]);
