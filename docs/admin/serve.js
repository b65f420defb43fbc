import { transformFileAsync } from "@babel/core";
import { context } from "esbuild";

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

const bundler = await context({
  entryPoints: ["src/index.html", "src/main.jsx", "src/style.css"],
  loader: { ".html": "copy" },
  bundle: true,
  jsx: "automatic",
  define: { global: "globalThis" }, // Relay reads Node's name for it
  outdir: "dist",
  write: false,
  plugins: [relay],
});
await bundler.rebuild();
const { port } = await bundler.serve({ host: "127.0.0.1", port: Number(process.env.PORT ?? 3000) });
console.log(`Customer admin: http://127.0.0.1:${port}`);
