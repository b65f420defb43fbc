"""graphql-core's executor, running one field at a time."""

from collections.abc import Iterable
from inspect import isawaitable
from typing import Any

from graphql import GraphQLError, GraphQLResolveInfo, GraphQLSchema, execute
from graphql.execution import Executor

from gateway.execution.documents import Operation
from gateway.execution.sources import Load, Loaded, Source, every_column


class _InOrder(Executor[Any]):
    """Which error is reported first then depends on the document, and not on a race."""

    def execute_fields(self, *arguments: Any, **named: Any) -> Any:
        return self.execute_fields_serially(*arguments, **named)

    async def complete_iterable_value(
        self, item_type: Any, details: Any, info: Any, path: Any, items: Iterable[Any], context: Any
    ) -> list[Any]:
        completed: list[Any] = []
        for index, item in enumerate(items):
            rest = (item_type, details, info, path.add_key(index, None), context)
            if self.is_awaitable(item):
                completed.append(await self.complete_awaitable_list_item_value(item, *rest))
            elif self.complete_list_item_value(item, completed, *rest):
                completed[index] = await completed[index]
        return completed


def resolver_of(source: Source) -> Any:
    """A source as an ordinary resolver: one parent at a time, and every column."""
    if not isinstance(source, Loaded):
        return lambda parent, _info: source.value(parent)

    async def load(parent: Any, info: GraphQLResolveInfo[Any], /, **arguments: Any) -> Any:
        (value,) = await source.function(
            Load(info.context, source.keys([parent]), every_column), **arguments
        )
        return value

    return load


async def run_reference(
    schema: GraphQLSchema,
    operation: Operation,
    variables: dict[str, Any],
    context: Any,
    root_value: Any,
) -> tuple[dict[str, Any] | None, list[GraphQLError]]:
    result = execute(
        schema,
        operation.document,
        root_value=root_value,
        context_value=context,
        variable_values=variables,
        operation_name=operation.name,
        executor_class=_InOrder,
    )
    result = await result if isawaitable(result) else result
    return result.data, result.errors or []
