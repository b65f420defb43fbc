// Serves each supergraph on standard input with Apollo Gateway, and prints their URLs.
import { json } from "node:stream/consumers";
import { ApolloGateway, LocalGraphQLDataSource, RemoteGraphQLDataSource } from "@apollo/gateway";
import { ApolloServer } from "@apollo/server";
import { ApolloServerPluginUsageReportingDisabled } from "@apollo/server/plugin/disabled";
import { startStandaloneServer } from "@apollo/server/standalone";
import { buildSubgraphSchema } from "@apollo/subgraph";
import { parse } from "graphql";

// Otherwise `new ApolloGateway` asks cloud metadata addresses where it runs, and tells Apollo.
process.env.APOLLO_TELEMETRY_DISABLED = "true";

const { supergraphs, subgraphs, gatewayUrl, tickets, logins } = await json(process.stdin);

const resolvers = {
  tickets: {
    Query: {
      tickets: () => tickets,
      ticketPage: () => ({ hasNextPage: false, hasPreviousPage: false }),
      node: (_, { id }) => tickets.find((ticket) => ticket.id === id),
    },
    Node: { __resolveType: () => "Ticket" },
    Ticket: { customer: ({ customerId }) => ({ id: customerId }) },
    Customer: { tickets: ({ id }) => tickets.filter((ticket) => ticket.customerId === id) },
  },
  logins: {
    Query: { signedIn: () => Object.keys(logins).map((appId) => ({ appId })) },
    Customer: { lastLogin: ({ appId }) => logins[appId] },
  },
};

function dataSource(name) {
  if (name !== "gateway") {
    const module = { typeDefs: parse(subgraphs[name]), resolvers: resolvers[name] };
    return new LocalGraphQLDataSource(buildSubgraphSchema(module));
  }
  return new RemoteGraphQLDataSource({
    url: gatewayUrl,
    willSendRequest({ request, context: { authorization } }) {
      if (authorization) request.http.headers.set("authorization", authorization);
    },
  });
}

// A reply's `extensions.references` has, for each subgraph, the argument of each `_entities` call.
function buildService({ name }) {
  const source = dataSource(name);
  return {
    process(options) {
      const references = options.request.variables.representations;
      if (references) (options.context.references[name] ??= []).push(references);
      return source.process(options);
    },
  };
}
const reportReferences = {
  requestDidStart: () => ({
    willSendResponse({ response, contextValue: { references } }) {
      response.body.singleResult.extensions = { references };
    },
  }),
};

const urls = {};
for (const [composer, supergraphSdl] of Object.entries(supergraphs)) {
  const server = new ApolloServer({
    gateway: new ApolloGateway({ supergraphSdl, buildService }),
    plugins: [ApolloServerPluginUsageReportingDisabled(), reportReferences],
    includeStacktraceInErrorResponses: false,
  });
  const { url } = await startStandaloneServer(server, {
    listen: { host: "127.0.0.1", port: 0 },
    context: ({ req }) => ({ authorization: req.headers.authorization, references: {} }),
  });
  urls[composer] = url;
}
console.log(JSON.stringify(urls));
