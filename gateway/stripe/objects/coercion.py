"""Give untyped JSON the types that the rules expect, as GraphQL does for a mutation."""

import re
from contextlib import suppress
from datetime import UTC, datetime
from decimal import Decimal, InvalidOperation
from enum import Enum
from typing import Any

from gateway.imports.records import invalid
from gateway.iso_codes import currency_exponent
from gateway.storage.records import Json
from gateway.writes.fields import Fields, Integer, ListOf, Map, Rule, Text, Value
from gateway.writes.problems import MapKey, Path

_LAST_SECOND = 253_402_300_800  # of the year 9999; more can only be milliseconds
_FLAGS = {"true": True, "false": False}
_JAVA_TIME = ("year", "month_value", "day_of_month", "hour", "minute", "second")


def text(value: Any, path: Path) -> str:
    if type(value) is int:
        return str(value)
    if type(value) is not str:
        raise invalid(path, "Give text.")
    if not value.isascii() and re.search("[\ud800-\udfff]", value):
        raise invalid(path, "Remove the broken character (a lone surrogate).")
    return value


def integer(value: Any, path: Path) -> int:
    if type(value) is int or (type(value) is float and value.is_integer()):
        return int(value)
    if type(value) is str and re.fullmatch(r"[+-]?[0-9]{1,30}(\.0+)?", value):
        return int(value.partition(".")[0])
    raise invalid(path, "Give a whole number.")


def time(value: Any, path: Path) -> datetime:
    """Unix seconds or milliseconds, ISO 8601, or the fields of a Java time. UTC by default."""
    with suppress(ValueError, TypeError, OverflowError, OSError, KeyError, AttributeError):
        if type(value) is dict:
            year, month, day, hour, minute, second = (value[name] for name in _JAVA_TIME)
            offset = value.get("offset", {}).get("total_seconds", 0)
            value = (
                datetime(year, month, day, hour, minute, second, tzinfo=UTC).timestamp() - offset
            )
        if type(value) is str and not re.fullmatch(r"[0-9]{9,13}(\.[0-9]+)?", value):
            value = datetime.fromisoformat(value)
        if type(value) in (int, float, str):
            value = datetime.fromtimestamp(
                float(value) / (1000 if float(value) > _LAST_SECOND else 1), UTC
            )
        moment: datetime = value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)
        return moment
    raise invalid(path, "Give a time as Unix seconds, or such as 2026-01-31T09:00:00Z.")


def minor_units(amount: Any, currency: Any, path: Path) -> int:
    """From a decimal amount such as "12.50"."""
    with suppress(InvalidOperation, ValueError, ArithmeticError):
        scaled = Decimal(str(amount)).scaleb(currency_exponent(str(currency).lower()))
        if abs(scaled) < 10**30 and scaled == scaled.to_integral_value():
            return int(scaled)
    raise invalid(path, f"Give an amount with no more decimals than {currency} has.")


def mapping(value: Any, path: Path) -> Json:
    if value and type(value) is not dict:
        raise invalid(path, "Give an object.")
    return value or {}


def _single(kind: type, value: Any, path: Path) -> Any:
    if kind is datetime:
        return time(value, path)
    if issubclass(kind, Enum):
        if (name := str(value).upper()) in kind.__members__:
            return name
        raise invalid(path, f"Use one of {', '.join(kind.__members__).lower()}.")
    if kind is bool:
        if (flag := _FLAGS.get(str(value).lower())) is None:
            raise invalid(path, "Use true or false.")
        return flag
    if type(value) not in (int, float):
        raise invalid(path, "Give a number.")
    return float(value)


def _scalar_text(value: Any, path: Path) -> str | None:
    return (
        str(value).lower()
        if type(value) in (bool, float)
        else value
        if value is None
        else text(value, path)
    )


def typed(rule: Rule, value: Any, path: Path) -> Any:
    if value is None:
        return None
    if isinstance(rule, Text):
        return text(value, path)
    if isinstance(rule, Value):
        return _single(rule.kind, value, path)
    if isinstance(rule, Integer):
        return integer(value, path)
    if isinstance(rule, Map):
        return {
            text(key, path): _scalar_text(item, (*path, MapKey(key)))
            for key, item in mapping(value, path).items()
        }
    if isinstance(rule, ListOf):
        if type(value) is not list:
            raise invalid(path, "Give a list.")
        return [typed(rule.item, item, (*path, n)) for n, item in enumerate(value)]
    assert isinstance(rule, Fields)
    given = typed_fields(rule, mapping(value, path), path)
    # An address is replaced whole, while settings keep the parts that are not carried.
    return dict.fromkeys(rule.rules) | given if rule.optional else given


def typed_fields(rules: Fields, given: Json, path: Path = ()) -> Json:
    """What there are rules for. A null where none is allowed counts as not given."""
    changes = {}
    for key, value in given.items():
        name = "metadata_" if key == "metadata" else key
        if (rule := rules.rules.get(name)) and (value is not None or not rule.required):
            changes[name] = typed(rule, value, (*path, name))
    return changes
