"""Build the schema, and copy what its declarations say to where the executors look."""

from typing import Any

import strawberry
from graphql import GraphQLField, GraphQLInputObjectType, GraphQLObjectType
from strawberry.schema.config import StrawberryConfig
from strawberry.schema.name_converter import NameConverter
from strawberry.schema.schema_converter import GraphQLCoreConverter

from gateway.api.declare import TYPE_FACTS
from gateway.api.scalars import SCALARS
from gateway.execution.reference import resolver_of
from gateway.execution.sources import ACCESS, MODEL, SOURCE, Attribute, read_attribute
from gateway.text import camel_case


class _Names(NameConverter):
    def apply_naming_config(self, name: str) -> str:
        return camel_case(name)


def build_schema(
    query: type, mutation: type | None = None, subscription: type | None = None
) -> strawberry.Schema:
    config = StrawberryConfig(
        name_converter=_Names(), default_resolver=read_attribute, scalar_map=SCALARS
    )
    schema = strawberry.Schema(query, mutation, subscription, config=config)
    for type_ in schema._schema.type_map.values():
        if isinstance(type_, GraphQLObjectType) and not type_.name.startswith("__"):
            facts = TYPE_FACTS.get(_declaration(type_).origin, {})
            type_.extensions[MODEL] = facts.get(MODEL)
            for field in type_.fields.values():
                _annotate_field(field, facts)
        elif isinstance(type_, GraphQLInputObjectType):
            for input_field in type_.fields.values():
                _annotate_input(input_field)
    return schema


def _declaration(element: Any) -> Any:
    return element.extensions[GraphQLCoreConverter.DEFINITION_BACKREF]


def _annotate_field(field: GraphQLField, type_facts: dict[str, Any]) -> None:
    declared = _declaration(field)
    if access := declared.metadata.get(ACCESS) or type_facts.get(ACCESS):
        field.extensions[ACCESS] = access
    if source := declared.metadata.get(SOURCE):
        field.extensions[SOURCE] = source
        field.resolve = resolver_of(source)
    elif declared.is_basic_field:
        field.extensions[SOURCE] = Attribute(declared.python_name)
    for argument in field.args.values():
        # Strawberry renames the arguments of an ordinary resolver itself.
        _annotate_input(argument, rename=source is not None)


def _annotate_input(element: Any, *, rename: bool = True) -> None:
    declared = _declaration(element)
    element.extensions[ACCESS] = declared.metadata.get(ACCESS)
    if rename:
        element.out_name = declared.python_name
