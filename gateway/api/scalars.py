"""The custom scalars."""

import re
from datetime import UTC, datetime
from typing import Any, NewType

import orjson
import strawberry
from graphql import Undefined, ValueNode, value_from_ast_untyped
from strawberry.scalars import JSON
from strawberry.types.scalar import ScalarDefinition

from gateway.clock import rfc3339
from gateway.customers.filters import PartialMap
from gateway.writes.fields import SAFE_INTEGER

SafeInt = NewType("SafeInt", int)
Representation = NewType("Representation", dict[str, Any])
StringMap = NewType("StringMap", dict[str, str])

_RFC3339 = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:[0-5]\d)", re.ASCII)


def _read_time(value: object) -> datetime:
    if not isinstance(value, str) or not _RFC3339.fullmatch(value.upper()):
        raise ValueError("Give an RFC 3339 time with an offset, such as 2026-01-31T09:00:00Z.")
    try:
        moment = datetime.fromisoformat(value.upper()).astimezone(UTC)
    except OverflowError:
        raise ValueError("Give a time within the years 1 to 9999.") from None
    return moment


def _write_time(value: datetime | str) -> str:
    # A time inside a JSON column is text already.
    return value if isinstance(value, str) else rfc3339(value)


def _safe_integer(value: object) -> int:
    whole = type(value) is int or (isinstance(value, float) and value.is_integer())
    if not isinstance(value, int | float) or not whole or abs(value) > SAFE_INTEGER:
        raise ValueError(f"Give a whole number within ±{SAFE_INTEGER}.")
    return int(value)


def _read_string_map(value: object) -> dict[str, Any]:
    if not isinstance(value, dict) or not all(isinstance(v, str | None) for v in value.values()):
        raise ValueError('Give an object whose values are strings, such as {"plan": "pro"}.')
    return value


def _read_map_literal(node: ValueNode, variables: dict[str, Any] | None = None) -> dict[str, Any]:
    """A variable with no value leaves its key out. In validation, no variable has one."""
    value = value_from_ast_untyped(node, variables)
    if isinstance(value, dict) and (missing := [key for key in value if value[key] is Undefined]):
        value = PartialMap({key: value[key] for key in value if key not in missing})
        value.missing = missing
    return _read_string_map(value)


def _write_json(value: object) -> object:
    """Encoded here, so that a value which cannot be fails its own field and not the reply."""
    return orjson.loads(orjson.dumps(value, option=orjson.OPT_NON_STR_KEYS | orjson.OPT_UTC_Z))


def _read_object(value: object) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise ValueError('Give an object, such as {"__typename": "Customer", "id": "cus_1"}.')
    return value


SCALARS: dict[object, ScalarDefinition] = {
    datetime: strawberry.scalar(
        name="DateTime",
        description="An RFC 3339 time. Input needs an offset; output is UTC, to the microsecond.",
        serialize=_write_time,
        parse_value=_read_time,
    ),
    SafeInt: strawberry.scalar(
        name="SafeInt",
        description="A JSON number: an integer within ±(2^53 - 1), which JavaScript holds exactly.",
        serialize=_safe_integer,
        parse_value=_safe_integer,
    ),
    JSON: strawberry.scalar(name="JSON", description="Any JSON value.", serialize=_write_json),
    Representation: strawberry.scalar(
        name="_Any", description="An entity's `__typename` and key.", parse_value=_read_object
    ),
    StringMap: strawberry.scalar(
        name="StringMap",
        description="A JSON object of strings. In input, a null or empty value removes its key.",
        parse_value=_read_string_map,
        parse_literal=_read_map_literal,
    ),
}
