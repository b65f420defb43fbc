"""Wrappers for ordinary resolvers."""

import asyncio
from collections.abc import Awaitable, Callable
from functools import partial
from inspect import isawaitable
from typing import Any

import strawberry
from graphql import GraphQLError
from strawberry.types.field import StrawberryField

from gateway.api.permissions import permissions_of
from gateway.errors import BadInput, Forbidden


async def _awaited(value: Any) -> Any:
    return await value if isawaitable(value) else value


def with_extensions(
    resolve: Callable[..., Any], declared: StrawberryField, info_class: type[strawberry.Info]
) -> Callable[..., Any]:
    """Run a field's permissions and extensions around its source."""

    def resolve_extended(parent: Any, raw_info: Any, /, **arguments: Any) -> Awaitable[Any]:
        def innermost(source: Any, _info: strawberry.Info, /, **given: Any) -> Awaitable[Any]:
            return _awaited(resolve(source, raw_info, **given))

        chain: Callable[..., Any] = innermost
        for extension in declared.extensions:
            arguments = extension.map_arguments(arguments)
            if extension.has_resolver:
                chain = partial(extension.resolve_async, chain)
        return _awaited(chain(parent, info_class(raw_info, declared), **arguments))

    for each in declared.extensions:
        if each.has_resolver and not each.supports_async:
            name = type(each).__name__
            raise TypeError(f"{name} needs a `resolve_async` to be used on {declared.python_name}")
    return resolve_extended


def with_error_codes(resolve: Any, declared: StrawberryField) -> Callable[..., Any]:
    """A `GraphQLError` that a resolver raises is meant for the caller. Only a code lets it pass."""
    permissions = [each for extension in permissions_of(declared) for each in extension.permissions]
    refusals = {each.message or "" for each in permissions}

    def add_code(error: GraphQLError) -> None:
        code = Forbidden.code if error.message in refusals else BadInput.code
        error.extensions = {"code": code, **(error.extensions or {})}
        error.message = error.message or "This field is closed to this credential."

    async def finish(result: Awaitable[Any]) -> Any:
        try:
            return await result
        except GraphQLError as error:
            add_code(error)
            raise
        except asyncio.CancelledError as error:
            if (task := asyncio.current_task()) and task.cancelling():
                raise
            raise RuntimeError from error  # only something that it waited for was cancelled

    def resolve_with_codes(*parent_and_info: Any, **arguments: Any) -> Any:
        try:
            result = resolve(*parent_and_info, **arguments)
        except GraphQLError as error:
            add_code(error)
            raise
        return finish(result) if isawaitable(result) else result

    return resolve_with_codes
