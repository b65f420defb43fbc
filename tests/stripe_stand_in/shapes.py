"""Completes and checks objects by the annotations of the SDK's classes."""

import inspect
from decimal import Decimal
from functools import cache
from types import NoneType, UnionType
from typing import ForwardRef, Literal, Union, get_args, get_origin

import stripe
from stripe._stripe_object import UntypedStripeObject


def sdk_class(kind):
    name = "InvoiceLineItem" if kind == "line_item" else kind.title().replace("_", "")
    return getattr(stripe, name)


def choices(hint):
    if isinstance(hint, str):
        return (ForwardRef(hint),)
    return get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)


def class_of(choice):
    """The SDK's class that a choice names, or None."""
    if isinstance(choice, ForwardRef):
        return getattr(stripe, choice.__forward_arg__.removesuffix("Resource"), stripe.StripeObject)
    return choice if inspect.isclass(choice) and issubclass(choice, stripe.StripeObject) else None


@cache
def fields_of(cls):
    hints = inspect.get_annotations(cls)
    return {name: choices(hint) for name, hint in hints.items() if name[0].islower()}


def list_object(url, data, has_more=False):
    return {"object": "list", "data": data, "has_more": has_more, "url": url}


def complete(cls, values):
    """A copy with every field of the class. An unknown or ill-typed field is a TypeError."""
    fields = fields_of(cls)
    if unknown := values.keys() - fields.keys():
        raise TypeError(f"Stripe's {cls.__qualname__} has no {', '.join(sorted(unknown))}")
    return {
        name: _conform(
            allowed,
            values[name] if name in values else _blank(name, allowed),
            f"{cls.__qualname__}.{name}",
        )
        for name, allowed in fields.items()
        if name != "deleted" or name in values
    }


def _blank(name, allowed):
    if name == "metadata":
        return {}
    if NoneType in allowed:
        return None
    first = allowed[0]
    if get_origin(first) is Literal and len(get_args(first)) == 1:
        return get_args(first)[0]
    if class_of(first):
        return {}
    return {list: [], bool: False, int: 0}.get(get_origin(first) or first)


def _conform(allowed, value, where):
    if type(value) in allowed:
        return value
    for choice in allowed:
        origin, arguments = get_origin(choice), get_args(choice)
        if origin is Literal and value in arguments:
            return value
        if choice is float and type(value) is int:
            return float(value)
        if choice is Decimal and type(value) in (str, int):
            return str(value)
        if origin is list and isinstance(value, list | tuple):
            return [_conform(choices(arguments[0]), each, where) for each in value]
        if not isinstance(value, dict):
            continue
        if origin is stripe.ListObject:
            data = [_conform(choices(arguments[0]), each, where) for each in value["data"]]
            return {**value, "data": data, "total_count": len(data)}
        if origin is UntypedStripeObject:
            return {key: _conform(choices(arguments[0]), value[key], where) for key in value}
        if cls := class_of(choice):
            # An expandable field is kept as its ID.
            return value["id"] if str in allowed else complete(cls, value)
    raise TypeError(f"Stripe's {where} cannot be {value!r}")
