"""From a document to a response. Knows GraphQL, not customers."""
