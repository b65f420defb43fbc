"""Assemble the schema from the gateway's parts and an application's."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from typing import Any

from strawberry.exceptions import StrawberryException
from strawberry.extensions import SchemaExtension
from strawberry.types import get_object_definition

from gateway.api.build import Extensions, Schema
from gateway.api.declare import model_of, object_type
from gateway.api.scalars import SCALARS
from gateway.errors import SetupError

# Modules of `gateway.api` with a class named `Query`, `Mutation` or `Subscription`.
PARTS = (
    "nodes",
    "customers.queries",
    "customers.searching",
    "customers.mutations",
    "customers.bulk",
    "customers.merging",
    "customers.addresses",
    "events",
    "billing.payment_methods",
    "billing.tax_ids",
    "billing.coupons",
    "billing.subscriptions",
    "billing.invoice_queries",
    "billing.invoices",
    "billing.balance",
    "test_clocks",
    "live",
    "webhooks",
)
ROOTS = {
    "Query": "Where every read starts.",
    "Mutation": "Writes. Each field is one transaction, committed before the reply.",
    "Subscription": "Live updates, over `graphql-transport-ws` or server-sent events.",
}


@dataclass(frozen=True)
class Additions:
    """Strawberry types whose fields join those of a root, by its name, or of a gateway type."""

    roots: Mapping[str, Sequence[type]] = field(default_factory=dict)
    extend: Mapping[type, Sequence[type]] = field(default_factory=dict)
    extensions: Sequence[Any] = ()
    types: Sequence[type] = ()
    scalar_map: Mapping[Any, Any] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        roots: Mapping[str, Any],
        extend: Mapping[type, Any],
        extensions: Extensions,
        types: Iterable[type],
        scalar_map: Mapping[Any, Any],
    ) -> "Additions":
        """From `create_app`'s arguments. What could not be honoured is refused here."""
        for target in extend:
            if not model_of(target):
                raise SetupError(f"cannot extend {target!r}. Name one of the gateway's types")
        for taken in scalar_map.keys() & SCALARS.keys():
            raise SetupError(f"the gateway has its own scalar for {taken!r}")
        extensions = tuple(extensions)
        for each in extensions:
            if isinstance(each, SchemaExtension):
                raise SetupError(
                    f"give the class {type(each).__name__}, or a function that makes it"
                )
            if not callable(each) or not isinstance(each(), SchemaExtension):
                raise SetupError(f"{each!r} is no SchemaExtension")
        return cls(
            {name: _checked(given, name) for name, given in roots.items() if given},
            {target: _checked(given, target.__name__) for target, given in extend.items()},
            extensions,
            tuple(types),
            scalar_map,
        )


def _checked(given: Any, target: str) -> list[type]:
    parts = list(given) if isinstance(given, list | tuple) else [given]
    for part in parts:
        definition = get_object_definition(part)
        if definition is None or definition.is_input or definition.origin is not part:
            raise SetupError(f"{part!r}, given for {target}, is no @strawberry.type")
        if definition.interfaces or definition.directives:
            raise SetupError(
                f"{part.__name__} can give {target} fields, and no interface or directive"
            )
        for each in definition.fields:
            name = f"{part.__name__}.{each.python_name}"
            if each.base_resolver is None:
                raise SetupError(f"{name} has no resolver, so it would have no value")
            if each.is_subscription != (target == "Subscription"):
                kind = "no" if each.is_subscription else "a"
                raise SetupError(f"{name} must be {kind} @strawberry.subscription in {target}")
    return parts


def assemble(
    additions: Additions, parts: Sequence[str] = PARTS, renamed: Mapping[str, str] | None = None
) -> Schema:
    modules = [import_module(f"gateway.api.{name}") for name in parts]
    roots, extend = [], dict(additions.extend)
    for name, description in ROOTS.items():
        bases = [getattr(module, name) for module in reversed(modules) if hasattr(module, name)]
        roots.append(object_type(description, None)(type(name, tuple(bases), {})))
        extend[roots[-1]] = additions.roots.get(name, ())
    try:
        return Schema(
            *roots,
            extend=extend,
            extensions=additions.extensions,
            types=additions.types,
            scalar_map=additions.scalar_map,
            renamed=renamed,
        )
    except (StrawberryException, TypeError, ValueError) as error:
        cause = error.__cause__
        reason = cause if isinstance(cause, SetupError) else " ".join(str(error).split())
        raise SetupError(f"cannot build the schema: {reason}") from error


@cache
def gateway_schema() -> Schema:
    """With no additions."""
    return assemble(Additions())
