"""Which columns a loaded field must read for what is selected beneath it."""

from gateway.execution.selection import Field, Selection
from gateway.execution.sources import Columns, Loaded, every_column
from gateway.storage.records import Record, layout


def columns_for(field: Field) -> Columns:
    wanted: dict[type[Record], set[str]] = {}
    # An ordinary resolver on the way may look at anything.
    if not all(_collect(selection, wanted) for selection in field.selections):
        return every_column
    # In table order, so that documents which select the same fields share a statement.
    ordered = {
        model: tuple(name for name in layout(model).names if name in names or name == "id")
        for model, names in wanted.items()
    }
    return lambda model: ordered.get(model, ("id",))


def _collect(selection: Selection, wanted: dict[type[Record], set[str]]) -> bool:
    fields = [field for field in selection.fields if field.name != "__typename"]
    if model := selection.model:
        names = wanted.setdefault(model, set())
        for field in fields:
            inputs = field.source.inputs if field.source else ()
            known = inputs and all(name in layout(model).columns for name in inputs)
            names.update(inputs if known else layout(model).names)
        return True
    return all(
        field.source is not None
        and (
            isinstance(field.source, Loaded)
            or all(_collect(below, wanted) for below in field.selections)
        )
        for field in fields
    )
