"""The whole schema. Each subject adds its fields to the root types as it is imported."""

from importlib import import_module

from graphql import print_schema

from gateway.api.build import build_schema
from gateway.api.declare import Mutation, Query

SUBJECTS = (
    "nodes",
    "customers.types",
    "customers.queries",
    "customers.mutations",
    "events",
    "billing.payment_methods",
    "billing.tax_ids",
    "billing.balance",
    "billing.clocks",
)

for subject in SUBJECTS:
    import_module(f"gateway.api.{subject}")

schema = build_schema(Query, Mutation)._schema


def sdl() -> str:
    return print_schema(schema) + "\n"
