"""Generated code that turns a page's rows into the reply's object for its connection."""

from collections.abc import Callable, Iterator

from gateway.execution.rows import LoadedValues, RowNeeds, needs_of
from gateway.execution.selection import Field, Selection
from gateway.execution.shaping import Writer
from gateway.storage.conditions import ALWAYS
from gateway.storage.cursors import ListCursors
from gateway.storage.database import Reader, Rows
from gateway.storage.kept_selects import KeptSelect
from gateway.storage.records import Json, row_names
from gateway.storage.statements import Select

# The code for each field of a connection, an edge or a `PageInfo` that has nothing beneath it.
_LEAVES = {
    "totalCount": "total",
    "hasNextPage": "has_next",
    "hasPreviousPage": "has_previous",
    "startCursor": "(cursors[0] if rows else None)",
    "endCursor": "(cursors[-1] if rows else None)",
    "cursor": "cursor",
}
_NODES, _PARTS = ("nodes", "node"), ("edges", "pageInfo")


class CompiledPage:
    """Its rows hold the nodes' columns, two for any cursor, and last that of `Reader.rows`."""

    def __init__(self, selection: Selection, needs: RowNeeds) -> None:
        self.selected = {field.name for field in _own_fields(selection)}
        self.needs, self._columns = needs, needs.columns
        self._layouts: dict[tuple[str, ...], tuple[tuple[str, ...], int, int]] = {}
        self.has_cursors = not self.selected.isdisjoint(("cursor", "startCursor", "endCursor"))
        self._kept: tuple[tuple[ListCursors, int], KeptSelect] | None = None
        writer = Writer()
        shaped = self._code(writer, selection)
        code = f"lambda rows, values, cursors, has_previous, has_next, total: {shaped}"
        self._shape: Callable[..., Json] = writer.evaluate(code)

    def layout(self, of_cursor: tuple[str, ...]) -> tuple[tuple[str, ...], int, int]:
        """The columns to read, and the places of the cursor's among them."""
        if not self.has_cursors:
            return self._columns, 0, 0
        if of_cursor not in self._layouts:
            columns = (
                *self._columns,
                *["" if name in self._columns else name for name in of_cursor],
            )
            first, second = map(columns.index, of_cursor)
            self._layouts[of_cursor] = columns, first, second
        return self._layouts[of_cursor]

    def finish(
        self,
        rows: Rows,
        values: LoadedValues | None,
        cursors: ListCursors,
        flags: tuple[bool | None, bool | None],
        total: int,
    ) -> Json:
        written = None
        if self.has_cursors:
            _, first, second = self.layout(cursors.columns)
            marked = rows if "cursor" in self.selected else [*rows[:1], *rows[-1:]]
            written = cursors.write_all(marked, first, second)
        return self._shape(rows, values, written, *flags, total)

    def select(self, reader: Reader, cursors: ListCursors, size: int) -> KeptSelect:
        """For a page of the list's first rows. Only the last is kept, as pages are alike."""
        if self._kept is None or self._kept[0] != (cursors, size):
            order, (columns, _, _) = cursors.order, self.layout(cursors.columns)
            select = Select(
                cursors.model, ALWAYS, columns, order.columns, order.descending, size + 1
            )
            self._kept = (cursors, size), KeptSelect(reader, select)
        return self._kept[1]

    def _code(self, writer: Writer, selection: Selection) -> str:
        if selection.model:
            return writer.row(selection, self._columns)
        row = row_names(len(self._columns) + 2 * self.has_cursors + 1)
        entries = []
        for field in selection.fields:
            if not field.selections:
                code = _LEAVES.get(field.name) or repr(selection.type.name)
            else:
                code = self._code(writer, field.selections[0])
            if field.name == "edges" and "cursor" in self.selected:
                code = f"[{code} for ({row}), cursor in zip(rows, cursors)]"
            elif field.list_depth:
                code = f"[{code} for {row} in rows]"
            entries.append(f"{field.key!r}: {code}")
        return "{" + ", ".join(entries) + "}"


def _own_fields(selection: Selection) -> Iterator[Field]:
    """Those of the connection, its edges and its `PageInfo`."""
    for field in selection.fields:
        if field.name != "__typename":
            yield field
            if field.name in _PARTS:
                yield from _own_fields(field.selections[0])


def compile_page(field: Field) -> CompiledPage | None:
    fields = list(_own_fields(field.selections[0]))
    if not all(each.source and each.name in (*_LEAVES, *_NODES, *_PARTS) for each in fields):
        return None  # an application has added to these types
    needs = needs_of(each.selections[0] for each in fields if each.name in _NODES)
    return CompiledPage(field.selections[0], needs) if needs else None
