import { once } from "node:events";
import { createServer } from "node:http";
import { extname } from "node:path";
import { bundle } from "./bundle.js";
import { issueToken } from "./token.js";

const TYPES = { ".html": "text/html", ".js": "text/javascript", ".css": "text/css" };

/** Takes the port first, since the gateway must be told the pages' origin as it starts. */
export async function listen() {
  const server = createServer().listen(Number(process.env.PORT ?? 3000), "127.0.0.1");
  await once(server, "listening").catch((error) => {
    console.error(`${error.message}. Choose another port with PORT.`);
    process.exit(1);
  });
  return { server, origin: `http://127.0.0.1:${server.address().port}` };
}

export async function servePages({ server, origin }, graphqlUrl) {
  const files = await bundle(graphqlUrl);
  server.on("request", async ({ method, url, headers }, response) => {
    const reply = (status, type, body) =>
      response.writeHead(status, { "Content-Type": `${type}; charset=utf-8` }).end(body);
    // The gateway allows one origin, and `localhost` would be another.
    if (`http://${headers.host}` !== origin)
      return response.writeHead(307, { Location: origin + url }).end();

    const path = url.split("?")[0].replace(/^\/$/, "/index.html");
    if (method === "POST" && path === "/token" && headers.origin === origin)
      return issueToken(graphqlUrl).then(
        (token) => reply(200, "text/plain", token),
        (error) => reply(502, "text/plain", error.message),
      );
    if (files.has(path)) return reply(200, TYPES[extname(path)], files.get(path));
    reply(404, "text/plain", "Not found");
  });
  console.log(`Back office:  ${origin}/\nAccount page: ${origin}/account.html`);
}
