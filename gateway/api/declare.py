"""Declare Strawberry types together with their access and the source of each value."""

import inspect
from collections.abc import Awaitable, Callable, Iterable, Sequence
from enum import Enum
from typing import Any, TypeVar

import strawberry
from strawberry.annotation import StrawberryAnnotation
from strawberry.types import get_object_definition
from strawberry.types.arguments import StrawberryArgument
from strawberry.types.field import StrawberryField

from gateway.execution.sources import ACCESS, MODEL, SOURCE, Access, Arguments, Derived, Loaded
from gateway.storage.records import Record
from gateway.writes.fields import Fields

Class = TypeVar("Class", bound=type)
Loader = Callable[..., Awaitable[Sequence[Any]]]

# What `object_type` was told of each class, by ACCESS and MODEL.
TYPE_FACTS: dict[type, dict[str, Any]] = {}


def field(
    description: str,
    source: Derived | Loaded | None = None,
    access: Access | None = None,
    **options: Any,
) -> Any:
    """A field of an object or input. With no `access`, its type's applies."""
    return strawberry.field(
        description=description, metadata={SOURCE: source, ACCESS: access}, **options
    )


def argument(description: str, access: Access | None = None) -> Any:
    return strawberry.argument(description=description, metadata={ACCESS: access})


def object_type(
    description: str, access: Access | None, model: type[Record] | None = None
) -> Callable[[Class], Class]:
    """With a `model`, the type's values are its records, and its plain fields their columns."""

    def declare(cls: Class) -> Class:
        TYPE_FACTS[cls] = {ACCESS: access, MODEL: model}
        if model:
            cls.is_type_of = staticmethod(lambda value, _info: type(value) is model)  # type: ignore[attr-defined]
        return strawberry.type(cls, description=description)

    return declare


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


def arguments_of(function: Callable[..., Any], skip: int = 1) -> list[StrawberryArgument]:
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


def extend(
    parent: type,
    name: str,
    returns: Any,
    declared: StrawberryField,
    arguments: Iterable[StrawberryArgument] = (),
) -> None:
    """Add a field to a type of another module, as `extend type` does."""
    declared.python_name = name
    declared.origin = parent
    declared.type_annotation = StrawberryAnnotation(returns)
    declared.arguments = list(arguments)
    get_object_definition(parent, strict=True).fields.append(declared)


def description_of(function: Callable[..., Any]) -> str:
    paragraphs = (inspect.getdoc(function) or "").split("\n\n")
    return "\n\n".join(paragraph.replace("\n", " ") for paragraph in paragraphs)


def loader(
    parent: type,
    returns: Any,
    access: Access,
    key: str | None = None,
    size: Callable[[Arguments], int] | None = None,
) -> Callable[[Loader], Loader]:
    """Make a function a field of `parent`. It gets a `Load`, and answers for each of its keys."""

    def declare(function: Loader) -> Loader:
        declared = field(description_of(function), Loaded(function, key, size=size), access)
        extend(parent, function.__name__, returns, declared, arguments_of(function))
        return function

    return declare


@object_type("Where every read starts.", access=None)
class Query:
    pass


@object_type("Writes. Each field is one transaction, committed before the reply.", access=None)
class Mutation:
    pass


@object_type("Live updates, over `graphql-transport-ws` or server-sent events.", access=None)
class Subscription:
    pass
