"""The first half of running a plan: get every value that needs waiting for.

It goes level by level, so that a field is loaded once for all its parents. Values, and the
exceptions that take their place, are kept by field and parent for the second half to shape.
"""

import asyncio
from collections.abc import AsyncIterable, Iterator, Sequence
from dataclasses import dataclass
from inspect import isawaitable
from typing import Any

from graphql import (
    GraphQLResolveInfo,
    GraphQLSchema,
    default_field_resolver,
    default_type_resolver,
    get_named_type,
)
from graphql.execution.values import VariableValues
from graphql.pyutils import Path, is_awaitable, is_iterable
from graphql.type.definition import GraphQLResolveInfoHelpers

from gateway.execution.columns import columns_for
from gateway.execution.cost import Bound
from gateway.execution.documents import Operation
from gateway.execution.rows import compile_rows
from gateway.execution.selection import Field, Selection
from gateway.execution.sources import Columns, Load, Loaded, every_column

# Paths serve only the `info` of ordinary resolvers, and are not built where there is none.
Paths = list[Path | None] | None


@dataclass(slots=True)
class Step:
    field: Field
    columns: Columns
    below: dict[Selection, list["Step"]]
    needs_paths: bool


def compile_steps(steps: list[Step]) -> None:
    """Where no field needs a record, rows can go straight into the reply. Children come first."""
    for step in steps:
        for below in step.below.values():
            compile_steps(below)
        field = step.field
        if isinstance(field.source, Loaded) and field.may_be_finished:
            field.compiled = (field.source.compile or compile_rows)(field)


def steps_for(selection: Selection) -> list[Step]:
    steps = []
    for field in selection.fields:
        if field.waits:
            below = {branch: steps_for(branch) for branch in field.selections}
            needs_paths = field.source is None or any(
                step.needs_paths for branch in below.values() for step in branch
            )
            columns = columns_for(field) if isinstance(field.source, Loaded) else every_column
            descends = field.is_abstract or any(below.values())
            steps.append(Step(field, columns, below if descends else {}, needs_paths))
    return steps


class Loading:
    __slots__ = (
        "_arguments",
        "_context",
        "_operation",
        "_schema",
        "_variables",
        "branches",
        "failed",
        "values",
    )

    def __init__(
        self,
        schema: GraphQLSchema,
        operation: Operation,
        variables: VariableValues,
        arguments: Bound,
        context: Any,
    ) -> None:
        self._schema = schema
        self._operation = operation
        self._variables = variables
        self._arguments = arguments
        self._context = context
        # By field, then by id() of the parent. Every parent is held here too, so IDs stay unique.
        self.values: dict[Field, dict[int, Any]] = {}
        # For an interface or union: by field and id() of the value.
        self.branches: dict[tuple[Field, int], Selection | Exception] = {}
        self.failed = False

    async def load(self, steps: list[Step], parents: list[Any], paths: Paths) -> None:
        for step in steps:
            field, source = step.field, step.field.source
            own_paths: Paths = None
            if step.needs_paths:
                assert paths is not None
                own_paths = [Path(path, field.key, field.parent.name) for path in paths]
            values: Sequence[Any]
            arguments = self._arguments.get(field, {})
            if isinstance(arguments, Exception):
                values = [self._failure(arguments)] * len(parents)
            elif isinstance(source, Loaded):
                try:
                    keys = source.keys(parents)
                    batch = Load(self._context, keys, step.columns, field.compiled, self._arguments)
                    values = await source.function(batch, **arguments)
                except Exception as error:
                    values = [self._failure(error)] * len(parents)
            elif source is None:
                assert own_paths is not None
                values = await self._resolve(field, parents, own_paths, arguments)
            else:
                try:
                    values = list(map(source.value, parents))
                except Exception:
                    values = [self._attempt(source.value, parent) for parent in parents]
            self.values[field] = dict(zip(map(id, parents), values, strict=True))
            if not step.below or (field.compiled and dict in map(type, values)):
                continue
            if own_paths or field.is_abstract or field.list_depth > 1 or self.failed:
                await self._descend(step, values, own_paths)
                continue
            if field.list_depth:
                values = [item for value in values if value for item in value]
            if children := [value for value in values if value is not None]:
                await self.load(step.below[field.selections[0]], children, None)

    def _failure(self, error: Exception) -> Exception:
        self.failed = True
        return error

    def _attempt(self, function: Any, /, *arguments: Any, **named: Any) -> Any:
        try:
            return function(*arguments, **named)
        except Exception as error:
            return self._failure(error)

    async def _descend(self, step: Step, values: Sequence[Any], paths: Paths) -> None:
        """The general case of going down a level: with paths, types to resolve, or failures."""
        field = step.field
        found: dict[int, tuple[Any, Path | None]] = {}
        for value, path in zip(values, paths or [None] * len(values), strict=True):
            for child, child_path in _objects(value, field.list_depth, path):
                found.setdefault(id(child), (child, child_path))
        groups = {field.selections[0]: list(found.values())}
        if field.is_abstract:
            groups = {}
            for key, (child, path) in found.items():
                branch = self.branches[field, key] = await self._branch(field, child, path)
                if isinstance(branch, Selection):
                    groups.setdefault(branch, []).append((child, path))
        for branch, members in groups.items():
            if members:
                children, child_paths = map(list, zip(*members, strict=True))
                await self.load(step.below[branch], children, child_paths)

    async def _branch(self, field: Field, value: Any, path: Path | None) -> Selection | Exception:
        for selection in field.selections:
            if selection.model is type(value):
                return selection
        abstract: Any = get_named_type(field.definition.type)
        resolve_type = abstract.resolve_type or default_type_resolver
        info = self._info(field, path or Path(None, field.key, field.parent.name))
        name = await self._await_value(self._attempt(resolve_type, value, info, abstract), 0)
        for selection in field.selections:
            if selection.type.name == name:
                return selection
        unknown = TypeError(f"{field} gave a value of none of its possible types.")
        return name if isinstance(name, Exception) else self._failure(unknown)

    async def _resolve(
        self, field: Field, parents: list[Any], paths: list[Any], arguments: dict[str, Any]
    ) -> list[Any]:
        resolve = field.definition.resolve or default_field_resolver
        values = [
            self._attempt(resolve, parent, self._info(field, path), **arguments)
            for parent, path in zip(parents, paths, strict=True)
        ]
        if any(map(is_awaitable, values)):
            # Side by side, so that a resolver's own data loader can batch.
            return await asyncio.gather(*(self._await_value(v, field.list_depth) for v in values))
        return [await self._await_value(value, field.list_depth) for value in values]

    async def _await_value(self, value: Any, list_depth: int) -> Any:
        """What a resolver returned, awaited and with every iterable made a list."""
        try:
            if is_awaitable(value):
                value = await value
            if isinstance(value, Exception):
                raise value
            if value is None or not list_depth:
                return value
            if isinstance(value, AsyncIterable):
                value = [item async for item in value]
            if not is_iterable(value):
                raise TypeError("A list field gave something that is not iterable.")
            return [await self._await_value(item, list_depth - 1) for item in value]
        except Exception as error:
            return self._failure(error)

    def _info(self, field: Field, path: Path) -> GraphQLResolveInfo[Any]:
        operation = self._operation
        return GraphQLResolveInfo(
            field.name,
            field.nodes,
            field.definition.type,
            field.parent,
            path,
            self._schema,
            operation.fragments,
            None,
            operation.node,
            self._variables,
            self._context,
            is_awaitable,
            None,
            _HELPERS,
        )


def _objects(value: Any, list_depth: int, path: Path | None) -> Iterator[tuple[Any, Path | None]]:
    if value is None or isinstance(value, Exception):
        return
    if not list_depth:
        yield value, path
        return
    for index, item in enumerate(value):
        yield from _objects(item, list_depth - 1, path and path.add_key(index, None))


async def _gather(awaitables: Sequence[Any]) -> list[Any]:
    return await asyncio.gather(*awaitables)


_tracked: set[asyncio.Future[Any]] = set()


def _track(values: Sequence[Any]) -> None:
    for task in map(asyncio.ensure_future, filter(isawaitable, values)):
        _tracked.add(task)
        task.add_done_callback(_tracked.discard)


_HELPERS = GraphQLResolveInfoHelpers(_gather, _track)
