"""A self-hosted GraphQL gateway over customer records."""
