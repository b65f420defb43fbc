import { text } from "node:stream/consumers";
import graphql from "@graphql-eslint/eslint-plugin";
import { ESLint } from "eslint";

const schemaSdl = await text(process.stdin);

const rules = {
  "@graphql-eslint/relay-arguments": "error",
  "@graphql-eslint/relay-connection-types": "error",
  // The option is no part of Relay's specification, and would forbid `nodes` and `userErrors`.
  "@graphql-eslint/relay-edge-types": ["error", { listTypeCanWrapOnlyEdgeType: false }],
  "@graphql-eslint/relay-page-info": "error",
  "@graphql-eslint/description-style": "error",
  "@graphql-eslint/require-description": [
    "error",
    {
      types: true,
      DirectiveDefinition: true,
      EnumValueDefinition: true,
      FieldDefinition: true,
      InputValueDefinition: true,
    },
  ],
};
const eslint = new ESLint({
  overrideConfigFile: true,
  overrideConfig: {
    files: ["**/*.graphql"],
    languageOptions: { parser: graphql.parser, parserOptions: { schemaSdl } },
    plugins: { "@graphql-eslint": graphql },
    rules,
  },
});

const [{ messages }] = await eslint.lintText(schemaSdl, { filePath: "schema.graphql" });
console.log(JSON.stringify(messages));
