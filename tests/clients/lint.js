import { text } from "node:stream/consumers";
import graphql from "@graphql-eslint/eslint-plugin";
import { ESLint } from "eslint";

const schemaSdl = await text(process.stdin);

const rules = {
  "@graphql-eslint/relay-arguments": "error",
  "@graphql-eslint/relay-connection-types": "error",
  "@graphql-eslint/relay-edge-types": "error",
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
