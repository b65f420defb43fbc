"""Refuse, whole, a request that selects or supplies what the caller may not."""

from collections.abc import Iterator, Mapping
from typing import Any

from graphql import GraphQLInputObjectType, GraphQLNamedType, Undefined, get_named_type
from graphql.utilities.coerce_input_value import coerce_default_value

from gateway.access.scopes import Scope, TokenPermission, own
from gateway.errors import Forbidden, Unauthenticated
from gateway.execution.selection import Field, Selection
from gateway.execution.sources import ACCESS, Access, Arguments

NOBODY: Access = frozenset()


class Requirements:
    def __init__(self, root: Selection) -> None:
        self._selected: dict[Access, str] = {}
        self._supplied: list[tuple[Field, frozenset[Access]]] = []
        self._passed: Access | None = None  # the last scopes that allow any input
        for field in root.walk():
            if field.is_introspection:
                continue
            for access in field.definition.extensions.get(ACCESS, [NOBODY]):
                self._selected.setdefault(access, str(field))
            if guards := frozenset(_guards(field.definition.args, set())):
                self._supplied.append((field, guards))

    def check(self, scopes: Access, arguments: Mapping[Field, Arguments | Exception]) -> None:
        if scopes == self._passed:
            return
        for access, what in self._selected.items():
            _require(access, scopes, what)
        guarded = [field for field, guards in self._supplied if any(map(scopes.isdisjoint, guards))]
        # Input arrives in variables, so it is checked on each request.
        for field in guarded:
            if isinstance(given := arguments[field], dict):
                _check_input(field.definition.args, given, scopes, str(field))
        if not guarded:
            self._passed = scopes


def _require(access: Access, scopes: Access, what: str) -> None:
    if not scopes:
        raise Unauthenticated.for_no_credential()
    if scopes.isdisjoint(access) and own(Scope.CUSTOMERS_WRITE) in scopes:  # every token has it
        raise Forbidden(f"{what} {_what_a_token_lacks(access)}.")
    if scopes.isdisjoint(access):
        needed = " or ".join(sorted(access.intersection(Scope)))
        raise Forbidden(
            f"{what} needs the scope {needed}."
            if needed
            else f"{what} is closed to this credential."
        )


def _what_a_token_lacks(access: Access) -> str:
    for permission in TokenPermission:
        if own(permission) in access:
            return f"needs a token that was issued with `allow: [{permission}]`"
    for scope in Scope:
        if own(scope) in access:
            return f"needs a token whose issuer has the scope {scope}"
    return "is closed to customer tokens"


def _guards(inputs: Mapping[str, Any], seen: set[GraphQLNamedType]) -> Iterator[Access]:
    for definition in inputs.values():
        if access := definition.extensions.get(ACCESS):
            yield access
        named = get_named_type(definition.type)
        if isinstance(named, GraphQLInputObjectType) and named not in seen:
            seen.add(named)
            yield from _guards(named.fields, seen)


def _check_input(inputs: Mapping[str, Any], given: Any, scopes: Access, owner: str) -> None:
    if isinstance(given, list):
        for item in given:
            _check_input(inputs, item, scopes, owner)
    elif given is not None:
        for name, definition in inputs.items():
            if (key := definition.out_name or name) in given:
                access = definition.extensions.get(ACCESS)
                if access and not _is_default(given[key], definition):
                    _require(access, scopes, f"{owner}.{name}")
                named = get_named_type(definition.type)
                if isinstance(named, GraphQLInputObjectType):
                    _check_input(named.fields, given[key], scopes, named.name)


def _is_default(value: object, definition: Any) -> bool:
    default = coerce_default_value(definition)
    return default is not Undefined and value == default  # None == Undefined in graphql-core
