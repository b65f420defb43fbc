"""The whole schema. Each subject adds its fields to the root types as it is imported."""

from importlib import import_module

from graphql import print_schema

from gateway.api.build import build_schema
from gateway.api.declare import Mutation, Query, Subscription

SUBJECTS = (
    "nodes",
    "customers.types",
    "customers.queries",
    "customers.mutations",
    "events",
    "billing.payment_methods",
    "billing.tax_ids",
    "billing.balance",
    "test_clocks",
    "live",
    "webhooks",
)

for subject in SUBJECTS:
    import_module(f"gateway.api.{subject}")

schema = build_schema(Query, Mutation, Subscription)._schema


def sdl() -> str:
    return print_schema(schema) + "\n"
