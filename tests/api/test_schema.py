from pathlib import Path

import pytest
from graphql import GraphQLError, GraphQLObjectType, parse_value, value_from_ast

from gateway.api.build import declaration
from gateway.execution.sources import ACCESS
from tests.support.schema import schema, sdl

OWN_TYPES = [type_ for name, type_ in schema.type_map.items() if not name.startswith("__")]


def test_the_committed_schema_is_current():
    committed = Path(__file__).parents[2] / "schema.graphql"
    assert committed.read_text("utf-8") == sdl(), "run `make schema`"


def test_every_field_declares_who_may_select_it():
    undeclared = [
        f"{type_.name}.{name}"
        for type_ in OWN_TYPES
        if isinstance(type_, GraphQLObjectType)
        for name, field in type_.fields.items()
        if not (declaration(field).metadata.get(ACCESS) or declaration(type_).origin.__access__)
    ]
    assert undeclared == []


def test_every_element_is_described():
    elements = {}
    for type_ in OWN_TYPES:
        elements[type_.name] = type_
        members = getattr(type_, "fields", None) or getattr(type_, "values", {})
        for name, member in members.items():
            elements[f"{type_.name}.{name}"] = member
            for argument_name, argument in getattr(member, "args", {}).items():
                elements[f"{type_.name}.{name}({argument_name})"] = argument
    assert [name for name, element in elements.items() if not element.description] == []


def test_a_time_needs_an_offset_and_comes_back_in_utc():
    scalar = schema.type_map["DateTime"]
    moment = value_from_ast(parse_value('"2026-03-01T12:00:00+02:00"'), scalar)
    assert scalar.coerce_output_value(moment) == "2026-03-01T10:00:00Z"
    for wrong in ("2026-03-01T12:00:00", "2026-03-01", "0001-01-01T00:00:00+05:00", 1772366400):
        with pytest.raises((ValueError, GraphQLError)):
            scalar.coerce_input_value(wrong)


@pytest.mark.parametrize(
    "given",
    [
        {"balance": 2**53},
        {"balance": 1.5},
        {"balance": "1"},
        {"balance": True},
        {"metadata": {"k": 1}},
    ],
)
def test_a_scalar_refuses_what_it_cannot_hold(api, given):
    document = "mutation($input: CustomerInput!) { customerCreate(input: $input) { __typename } }"
    code, message = api.error(document, input=given)
    assert code == "BAD_USER_INPUT"
    assert next(iter(given)) in message
