import type { CodegenConfig } from "@graphql-codegen/cli";

const config: CodegenConfig = {
  schema: process.env.GRAPHQL_URL,
  documents: ["client.ts"],
  importExtension: ".js",
  generates: {
    "generated/": {
      preset: "client",
      config: {
        documentMode: "string",
        enumsAsTypes: true,
        strictScalars: true,
        useTypeImports: true,
        scalars: {
          DateTime: "string",
          SafeInt: "number",
          StringMap: { input: "Record<string, string | null>", output: "Record<string, string>" },
          JSON: "unknown",
        },
      },
    },
  },
};
export default config;
