// Composes the subgraphs on standard input, given as {name: SDL}, with each library.
import { json } from "node:stream/consumers";
import { composeServices as apollo } from "@apollo/composition";
import { composeServices as guild } from "@theguild/federation-composition";
import { parse } from "graphql";

const subgraphs = Object.entries(await json(process.stdin));

function composeWith(composeServices) {
  const { supergraphSdl = null, errors = [] } = composeServices(
    // router.js finds a subgraph by its name, so the URL is never used.
    subgraphs.map(([name, sdl]) => ({ name, url: "http://127.0.0.1", typeDefs: parse(sdl) })),
  );
  return { supergraphSdl, errors: errors.map((error) => error.message) };
}

console.log(JSON.stringify({ apollo: composeWith(apollo), guild: composeWith(guild) }));
