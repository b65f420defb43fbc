"""Decodes a form, and checks it against the SDK's parameter types."""

import re
import sys
from functools import cache
from types import SimpleNamespace
from typing import Literal, get_args, get_origin
from urllib.parse import parse_qsl

import stripe
from typing_extensions import get_type_hints

from tests.stripe_stand_in.errors import ApiError
from tests.stripe_stand_in.shapes import choices


@cache
def _hints(params_type):
    """Some of these types inherit the SDK's own options, which are no parameters of Stripe's."""
    options = stripe.RequestOptions.__optional_keys__
    own = {name: hint for name, hint in params_type.__annotations__.items() if name not in options}
    namespace = vars(sys.modules[params_type.__module__])
    return get_type_hints(SimpleNamespace(__annotations__=own), namespace)


def decode(form):
    """Nested dicts of strings. Only its type tells an array from a hash with digits for keys."""
    decoded = {}
    for name, value in parse_qsl(form, keep_blank_values=True):
        if not re.fullmatch(r"[^\[\]]+(\[[^\[\]]*\])*", name):
            raise ApiError(f"Invalid parameter name: {name}", name)
        *parents, last = name.replace("]", "").split("[")
        node = decoded
        for key in parents:
            node = node.setdefault(key or str(len(node)), {})
            if not isinstance(node, dict):
                raise ApiError(f"Received both a value and a hash for {key}", name)
        if last in node:
            raise ApiError(f"Received {name} more than once", name)
        node[last or str(len(node))] = value
    return decoded


def check(params_type, given, cannot_unset, parent=""):
    """The same parameters with their types. An empty string stays one."""
    hints, required = _hints(params_type), params_type.__required_keys__
    names = {key: f"{parent}[{key}]" if parent else key for key in (*given, *required)}
    checked = {}
    for key, name in names.items():
        if key not in hints:
            raise ApiError(f"Received unknown parameter: {name}", name, "parameter_unknown")
        if key not in given:
            raise ApiError(f"Missing required param: {name}.", name, "parameter_missing")
        if given[key] != "":
            checked[key] = _convert(hints[key], given[key], cannot_unset, name)
        elif key in required or name in cannot_unset or not _can_be_empty(hints[key], name):
            raise ApiError(
                f"You passed an empty string for '{name}'. We assume empty values are an attempt "
                f"to unset a parameter; however '{name}' cannot be unset.",
                name,
                "parameter_invalid_empty",
            )
        else:
            checked[key] = ""
    return checked


def _words(allowed):
    return [word for each in allowed if get_origin(each) is Literal for word in get_args(each)]


def _can_be_empty(hint, name):
    return hint is str or "" in _words(choices(hint)) or name == "preferred_locales"


def _convert(hint, value, cannot_unset, name):
    allowed = choices(hint)
    if isinstance(value, dict):
        for choice in allowed:
            if hasattr(choice, "__required_keys__"):
                return check(choice, value, cannot_unset, name)
            if get_origin(choice) in (dict, list):
                members = {
                    key: _convert(get_args(choice)[-1], each, cannot_unset, f"{name}[{key}]")
                    for key, each in value.items()
                }
                if get_origin(choice) is dict:
                    return members
                if not all(map(str.isdecimal, members)):
                    raise ApiError("Invalid array", name)
                return [members[key] for key in sorted(members, key=int)]
        raise ApiError(f"Invalid {name}: must not be a hash or an array", name)
    # The SDK adds `str` to each enum for the sake of later versions. This version refuses others.
    words = [word for word in _words(allowed) if word]
    if value in words or (str in allowed and not words):
        return value
    if int in allowed and re.fullmatch(r"-?[0-9]+", value):
        return int(value)
    if float in allowed and re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", value):
        return float(value)
    if bool in allowed and value in ("true", "false"):
        return value == "true"
    if words:
        raise ApiError(f"Invalid {name}: must be one of {', '.join(words)}", name)
    if int in allowed:
        raise ApiError(f"Invalid integer: {value}", name, "parameter_invalid_integer")
    nouns = {bool: "boolean", float: "decimal", list: "array"}
    raise ApiError(f"Invalid {nouns.get(get_origin(allowed[-1]) or allowed[-1], 'object')}", name)
