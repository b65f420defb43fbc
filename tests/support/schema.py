"""The gateway's schema, as graphql-core holds it."""

from gateway.api.schema import gateway_schema

schema = gateway_schema().graphql_schema


def sdl():
    return f"{gateway_schema()}\n"
