import { basename } from "node:path";
import { transformFileAsync } from "@babel/core";
import { build } from "esbuild";

// Relay's Babel plugin swaps each graphql`...` for the module that the compiler made from it.
const relay = {
  name: "relay",
  setup(build) {
    build.onLoad({ filter: /\.jsx$/ }, async ({ path }) => {
      const options = { plugins: ["relay"], parserOpts: { plugins: ["jsx"] } };
      return { contents: (await transformFileAsync(path, options)).code, loader: "jsx" };
    });
  },
};

/** Both pages, as a map from each file's path to its bytes. */
export async function bundle(graphqlUrl) {
  const { outputFiles } = await build({
    entryPoints: [
      "src/office/index.html",
      "src/office/office.jsx",
      "src/account/account.html",
      "src/account/account.jsx",
      "src/shared/style.css",
    ],
    entryNames: "[name]",
    loader: { ".html": "copy" },
    bundle: true,
    jsx: "automatic",
    // Relay reads `global`, which is Node's name.
    define: { global: "globalThis", GRAPHQL_URL: JSON.stringify(graphqlUrl) },
    outdir: "dist",
    write: false,
    plugins: [relay],
  });
  return new Map(outputFiles.map(({ path, contents }) => [`/${basename(path)}`, contents]));
}
