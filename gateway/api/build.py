"""A `strawberry.Schema` whose declarations are copied to where the executors look."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import strawberry
from graphql import (
    GraphQLError,
    GraphQLField,
    GraphQLInputObjectType,
    GraphQLObjectType,
    GraphQLSchema,
    get_named_type,
)
from strawberry.extensions import SchemaExtension
from strawberry.federation.schema_directives import FederationDirective
from strawberry.schema.config import StrawberryConfig
from strawberry.schema.name_converter import NameConverter
from strawberry.types import get_object_definition
from strawberry.types.field import StrawberryField
from strawberry.types.lazy_type import LazyType

from gateway.api import hooks, resolvers
from gateway.api.declare import FromTable, Input, model_of
from gateway.api.live import FEED_FILTER, subscriber_of
from gateway.api.permissions import ADMIN, ANY_CALLER, permissions_of, scopes_required_by
from gateway.api.scalars import SCALARS
from gateway.errors import SetupError
from gateway.execution.reference import resolver_of
from gateway.execution.sources import ACCESS, MODEL, SOURCE, Access, Attribute, read_attribute
from gateway.text import camel_case

Extensions = Iterable[type[SchemaExtension] | Callable[[], SchemaExtension]]


class _Names(NameConverter):
    def __init__(self, renamed: Mapping[str, str]) -> None:
        super().__init__()
        self._renamed = renamed

    def apply_naming_config(self, name: str) -> str:
        return camel_case(name)

    def from_type(self, type_: Any) -> str:
        name = super().from_type(type_)
        return self._renamed.get(name, name)


class _Info(strawberry.Info):
    @property
    def input_extensions(self) -> dict[str, Any]:
        return self.context.input_extensions or {}


class Schema(strawberry.Schema):
    def __init__(
        self,
        query: type,
        mutation: type | None = None,
        subscription: type | None = None,
        *,
        extend: Mapping[type, Sequence[type]] | None = None,
        extensions: Extensions = (),
        types: Iterable[type] = (),
        scalar_map: Mapping[Any, Any] | None = None,
        renamed: Mapping[str, str] | None = None,
    ) -> None:
        self._extend = extend or {}
        config = StrawberryConfig(
            name_converter=_Names(renamed or {}),
            default_resolver=read_attribute,
            scalar_map={**(scalar_map or {}), **SCALARS},
            info_class=_Info,
        )
        super().__init__(
            query, mutation, subscription, types=types, extensions=extensions, config=config
        )
        self.graphql_schema: GraphQLSchema = self._schema
        # Only graphql-core's executor calls a hook around every field.
        self.resolve_hooks = [
            type(each).__name__
            for each in super().get_extensions()
            if type(each).resolve is not SchemaExtension.resolve
        ]
        for name, type_ in self.graphql_schema.type_map.items():
            if isinstance(type_, GraphQLObjectType) and not name.startswith("__"):
                _annotate_type(type_)
            elif isinstance(type_, GraphQLInputObjectType):
                _annotate_inputs(type_.fields, name, is_own=_is_own_input(type_))

    def _warn_for_federation_directives(self) -> None:
        """They would not reach the subgraph's SDL."""
        for name, each in self.schema_converter.type_map.items():
            members = [each.definition, *getattr(each.definition, "fields", ())]
            if any(isinstance(d, FederationDirective) for m in members for d in m.directives or ()):
                raise SetupError(f"{name} has a federation directive. Put it in another subgraph")

    def get_fields(self, type_definition: Any) -> list[StrawberryField]:
        return _fields_of(type_definition.origin, *self._extend.get(type_definition.origin, ()))

    def get_extensions(self, sync: bool = False) -> list[SchemaExtension]:
        """The gateway's comes last, so that it checks the operation as the others have left it."""
        is_compiled = not sync and not self.resolve_hooks
        return [*super().get_extensions(sync), hooks.Compiled() if is_compiled else hooks.Access()]

    def process_errors(self, errors: list[GraphQLError], execution_context: Any = None) -> None:
        """Strawberry would log each message, which may quote a customer's data."""


def _fields_of(*parts: type) -> list[StrawberryField]:
    """The fields of the classes that make up one type. No name may come twice."""
    found: dict[str, tuple[type, StrawberryField]] = {}
    for part in parts:
        for field in get_object_definition(part, strict=True).fields:
            name = field.graphql_name or camel_case(field.python_name)
            if name in found:
                other = found[name][0].__name__
                raise SetupError(f"{part.__name__} has `{name}`, which {other} has too. Rename it")
            found[name] = part, field
    return [field for _, field in found.values()]


def declaration(element: Any) -> Any:
    return element.extensions["strawberry-definition"]


def _is_own_input(type_: Any) -> bool:
    return isinstance(type_, GraphQLInputObjectType) and issubclass(
        declaration(type_).origin, Input
    )


def _table_of(type_: Any) -> Any:
    """That of an object type, or of the nodes of a connection or an edge."""
    definition = declaration(type_)
    node = next(iter(definition.type_var_map.values()), definition.origin)
    return model_of(node.resolve_type() if isinstance(node, LazyType) else node)


def _annotate_type(type_: GraphQLObjectType) -> None:
    origin = declaration(type_).origin
    type_.extensions[MODEL] = model_of(origin)
    is_own = hasattr(origin, "__access__")
    if is_own and declaration(type_).type_var_map:
        noun = _table_of(type_).noun
        nouns = f"{noun}es" if noun.endswith("s") else re.sub("y$", "ie", noun) + "s"
        for each in (type_, *type_.fields.values()):
            words = each.description or ""
            each.description = words.format(noun=noun, nouns=nouns)
    for name, field in type_.fields.items():
        field.extensions[ACCESS] = _access(declaration(field), origin, is_own=is_own)
        _annotate_field(field, f"{type_.name}.{name}")


def _access(declared: StrawberryField, origin: Any, *, is_own: bool) -> tuple[Access, ...]:
    """What the caller needs, each a set of scopes of which it must have one."""
    required = scopes_required_by(declared)
    if ACCESS in declared.metadata:
        given = declared.metadata[ACCESS]
        given = getattr(origin, "__access__", ADMIN) if given is None else given
        return (*given, *required) if isinstance(given, tuple) else (given, *required)
    # An application's own type is as open as the field that leads to it.
    return required or (ADMIN if is_own and not permissions_of(declared) else ANY_CALLER,)


def _annotate_field(field: GraphQLField, name: str) -> None:
    declared = declaration(field)
    source = declared.metadata.get(SOURCE)
    if isinstance(source, FromTable):
        source = source.make(_table_of(get_named_type(field.type)))
    _annotate_inputs(field.args, name, is_own=source is not None)
    if choose := declared.metadata.get(FEED_FILTER):
        field.extensions[FEED_FILTER], field.subscribe = choose, subscriber_of(choose)
    if source and declared.extensions:
        field.resolve = resolvers.with_extensions(resolver_of(source), declared, _Info)
    elif source:
        field.extensions[SOURCE], field.resolve = source, resolver_of(source)
    elif declared.is_basic_field:
        field.extensions[SOURCE] = Attribute(declared.python_name)
    if SOURCE not in field.extensions:
        field.resolve = resolvers.with_error_codes(field.resolve, declared)
        if declared.is_subscription:
            field.subscribe = resolvers.with_error_codes(field.subscribe, declared)


def _annotate_inputs(inputs: Mapping[str, Any], owner: str, *, is_own: bool) -> None:
    """The gateway's own arrive under their Python names. Strawberry converts an application's."""
    for element in inputs.values():
        declared, named = declaration(element), get_named_type(element.type)
        element.extensions[ACCESS] = declared.metadata.get(ACCESS)
        if getattr(declared, "extensions", None):
            element.extensions[ACCESS] = _input_access(declared, owner)
        if is_own:
            element.out_name = declared.python_name
        elif _is_own_input(named):
            raise SetupError(f"{owner} takes the gateway's {named}. Declare an input of your own")


def _input_access(declared: StrawberryField, owner: str) -> Access:
    """Strawberry itself runs no permission or extension on an input field."""
    required, guards = scopes_required_by(declared), permissions_of(declared)
    if not (len(required) == len(declared.extensions) == 1 and len(guards[0].permissions) == 1):
        raise SetupError(f"{owner}.{declared.python_name} is an input, and can have only one Scope")
    return required[0]
