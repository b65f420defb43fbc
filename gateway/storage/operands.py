"""What the filters of all lists share."""

from collections.abc import Mapping
from typing import Any

from gateway.errors import BadInput
from gateway.storage.conditions import All, Compare, Condition, Equal, In, Operator
from gateway.text import camel_case

_OPERATORS: dict[str, Operator] = {"equals": "=", "gt": ">", "gte": ">=", "lt": "<", "lte": "<="}


def require(operand: object, path: str, advice: str = "") -> None:
    """With a test fewer than was meant, a filter would match strangers."""
    if operand is None:
        raise BadInput(f"`{path}` is null. Give a value, or leave it out.{advice}")
    if operand == {} and not path.endswith((".metadata", ".not")):
        raise BadInput(f"`{path}` has no test in it. Was a variable left out?")


def within_bounds(column: str, bounds: Mapping[str, Any], path: str) -> Condition:
    for test, value in bounds.items():
        require(value, f"{path}.{test}")
    return All([Compare(column, _OPERATORS[test], value) for test, value in bounds.items()])


def column_test(name: str, operand: Any, column: str | None = None) -> Condition:
    """A field of a filter that holds bounds, a list of values or one value."""
    path, column = f"filter.{camel_case(name)}", column or name
    require(operand, path)
    if isinstance(operand, dict):
        return within_bounds(column, operand, path)
    return In(column, operand) if isinstance(operand, list) else Equal(**{column: operand})
