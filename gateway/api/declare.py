"""Strawberry's decorators, with each field's access and the source of its value."""

import inspect
from collections.abc import Awaitable, Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import partial
from typing import Any, TypeVar

import strawberry
from strawberry.annotation import StrawberryAnnotation
from strawberry.types import get_object_definition
from strawberry.types.arguments import StrawberryArgument

from gateway.execution.sources import ACCESS, SOURCE, Access, Arguments, Derived, Loaded
from gateway.storage.records import Object
from gateway.writes.fields import Fields

Class = TypeVar("Class", bound=type)
Loader = Callable[..., Awaitable[Sequence[Any]]]


@dataclass(frozen=True, slots=True)
class FromTable:
    """A source that reads the table of the field's type, which is known once the schema is."""

    make: Callable[[type[Object]], Loaded]


def field(
    description: str,
    source: Derived | Loaded | FromTable | None = None,
    access: Access | tuple[Access, ...] | None = None,
    arguments: Iterable[StrawberryArgument] = (),
    **options: Any,
) -> Any:
    """A field of an object or input. With no `access`, its type's applies; with several, all do."""
    metadata = {SOURCE: source, ACCESS: access, **options.pop("metadata", {})}
    declared = strawberry.field(description=description, metadata=metadata, **options)
    declared.arguments = list(arguments)
    declared.init = source is None  # as for a field with a resolver
    return declared


def argument(description: str, access: Access | None = None) -> Any:
    return strawberry.argument(description=description, metadata={ACCESS: access})


def object_type(
    description: str, access: Access | tuple[Access, ...] | None, model: type[Object] | None = None
) -> Callable[[Class], Class]:
    """With a `model`, the type's values are its records, and its plain fields their columns."""

    def declare(cls: Any) -> Any:
        cls.__access__, cls.__model__ = access, model
        if model:
            cls.is_type_of = staticmethod(lambda value, _info: type(value) is model)
        return strawberry.type(cls, description=description)

    return declare


def model_of(cls: object) -> Any:
    return getattr(cls, "__model__", None)


class Input(dict[str, Any]):
    """At run time an input is a dict of just the fields given, so omitted differs from null."""


def input_type(
    description: str,
    mirrors: tuple[type, Fields] | None = None,
    access: Callable[[str], Access] | None = None,
    *,
    required: bool = False,
) -> Callable[[Class], Class]:
    """`mirrors` pairs an object type with the rules for writing it.

    Each rule that the class does not spell out then becomes an optional field with the type and
    description of its namesake, followed by the rule's limit. `access` is asked for each field.
    With `required`, for an input that is always given whole, required rules are non-null.
    """

    def declare(cls: Class) -> Class:
        own = dict(inspect.get_annotations(cls))
        annotations = {}
        if mirrors:
            shown, rules = mirrors
            described = {f.python_name: f for f in get_object_definition(shown, strict=True).fields}
            for name, rule in rules.rules.items():
                if name not in own:
                    annotation: Any = described[name].type_annotation
                    own[name] = annotation.raw_annotation
                    if not (required and rule.required):
                        own[name] |= None
                    setattr(cls, name, field(described[name].description or ""))
                declared = getattr(cls, name)
                declared.description = f"{declared.description} {rule.hint}".strip()
                annotations[name] = own[name]
        cls.__annotations__ = annotations | own
        definition = get_object_definition(
            strawberry.input(cls, description=description), strict=True
        )
        definition.from_input = lambda _cls, given, _context: given
        for declared in definition.fields if access else ():
            declared.metadata = {ACCESS: access and access(declared.python_name)}  # type: ignore[assignment]
        return cls

    return declare


def describe_enum(
    cls: type[Enum], description: str, name: str | None = None, **values: str
) -> None:
    """Publish an enum of the rules, with a description for each value."""
    definition = strawberry.enum(cls, name=name, description=description).__strawberry_definition__  # type: ignore[attr-defined]
    for value in definition.values:
        value.description = values[value.name]


def arguments_of(function: Callable[..., Any], skip: int) -> list[StrawberryArgument]:
    """The GraphQL arguments that a function's parameters stand for, after the first `skip`."""
    return [
        StrawberryArgument(
            parameter.name,
            None,
            StrawberryAnnotation(parameter.annotation),
            # `= None` is Python's way to say optional, and no default worth publishing.
            default=strawberry.UNSET if parameter.default is None else parameter.default,
        )
        for parameter in list(inspect.signature(function).parameters.values())[skip:]
    ]


def description_of(function: Callable[..., Any]) -> str:
    paragraphs = (inspect.getdoc(function) or "").split("\n\n")
    return "\n\n".join(paragraph.replace("\n", " ") for paragraph in paragraphs)


def loader(
    returns: Any,
    access: Access | tuple[Access, ...],
    key: str | None = None,
    size: Callable[[Arguments], int] | None = None,
    cost: int = 10,
    item_cost: int = 0,
    **options: Any,
) -> Callable[[Loader], Any]:
    """Make a method a field that is loaded for all its parents at once.

    It gets None for `self`, and a `Load`. It answers with one value for each of the load's keys.
    """

    def declare(method: Loader) -> Any:
        source = Loaded(partial(method, None), key, cost, size, item_cost)
        arguments = arguments_of(method, skip=2)
        return field(
            description_of(method), source, access, arguments, graphql_type=returns, **options
        )

    return declare
