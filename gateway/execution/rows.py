"""Generated code that turns a table's rows into the objects of a reply, with no record between.

Like `shaping`, it handles no error: if anything raises, the loader reads records instead.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from gateway.execution.columns import columns_for
from gateway.execution.selection import Field, Selection
from gateway.execution.shaping import Writer
from gateway.execution.sources import Attribute, Columns, Load, Loaded
from gateway.storage.database import Rows
from gateway.storage.kept_selects import KeptSelect
from gateway.storage.records import AS_TEXT, MOMENT, Json, layout, row_names

# By field, and then by the value of its key.
LoadedValues = dict[Field, dict[Any, Any]]


@dataclass(frozen=True, slots=True)
class _Child:
    field: Field
    source: Loaded
    columns: Columns


@dataclass(frozen=True, slots=True)
class RowNeeds:
    """What some selections of one type take: columns of its rows, and fields loaded by them."""

    columns: tuple[str, ...]  # the first is `id`
    children: list[_Child]

    async def load_children(self, load: Load[Any], rows: Rows) -> LoadedValues:
        values: LoadedValues = {}
        for child in self.children if rows else ():
            place = self.columns.index(child.source.inputs[0])
            keys = [row[place] for row in rows]
            its = Load(load.context, keys, child.columns, child.field.compiled, load.arguments)
            found = await child.source.function(its, **load.arguments.get(child.field, {}))
            values[child.field] = dict(zip(keys, found, strict=True))
        return values


def needs_of(selections: Iterable[Selection]) -> RowNeeds | None:
    """None if any field needs a record, as an application's own resolver does."""
    wanted: set[str] = set()
    worked_with: set[str] = set()
    columns: dict[str, Any] = {}
    children = []
    for selection in selections:
        if selection.model is None:
            return None
        columns = layout(selection.model).columns
        for field in selection.fields:
            if field.waits:
                if not (child := _child(field)):
                    return None
                children.append(child)
            if field.source and field.name != "__typename":
                wanted.update(field.source.inputs)
                if not isinstance(field.source, Attribute):
                    worked_with.update(field.source.inputs)
    # In table order, so that documents which select the same fields share a statement.
    others = [
        name + AS_TEXT * (column.type is MOMENT and name not in worked_with)
        for name, column in columns.items()
        if name in wanted and name != "id"
    ]
    return RowNeeds(("id", *others), children) if wanted.issubset(columns) else None


def _child(field: Field) -> _Child | None:
    source = field.source
    if not isinstance(source, Loaded) or not source.key or field.is_abstract:
        return None
    below = (each for selection in field.selections for each in selection.fields)
    if not field.compiled and any(each.waits for each in below):
        return None
    return _Child(field, source, columns_for(field))


@dataclass(frozen=True, slots=True)
class CompiledRows:
    needs: RowNeeds
    shape: Callable[[Rows, LoadedValues | None], dict[str, Json]]  # by ID
    selects: dict[int | None, KeptSelect]  # by their limit


def compile_rows(field: Field) -> CompiledRows | None:
    if not (needs := needs_of(field.selections)):
        return None
    writer = Writer()
    shaped = writer.row(field.selections[0], needs.columns)
    row = row_names(len(needs.columns) + 1)
    return CompiledRows(
        needs, writer.evaluate(f"lambda rows, values: {{c0: {shaped} for {row} in rows}}"), {}
    )
