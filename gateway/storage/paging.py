"""Keyset paging as the Relay specification describes it, for one list or for many at once."""

from collections.abc import AsyncIterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby
from operator import attrgetter, itemgetter
from typing import Any, Generic

from gateway.storage.conditions import (
    ALWAYS,
    Compare,
    CompareRow,
    Condition,
    Equal,
    In,
    Operator,
    Present,
)
from gateway.storage.customer_counts import kept_count
from gateway.storage.database import Reader
from gateway.storage.statements import Parents, R, Select

Position = Sequence[Any]

PAGE = 1000


@dataclass(frozen=True, slots=True, eq=False)
class Order:
    columns: tuple[str, ...]  # together unique
    descending: bool
    nulls_last: bool = False  # for a first column that can be null
    carried: tuple[str, ...] = ()  # further columns that a cursor holds, after those


NEWEST_FIRST = Order(("created", "seq"), descending=True)


@dataclass(slots=True)
class Window:
    first: int | None
    last: int | None
    after: Position | None
    before: Position | None


@dataclass(slots=True)
class Slice(Generic[R]):
    """A page's records. A flag is None where reading the page did not settle it."""

    records: list[R]
    has_previous: bool | None
    has_next: bool | None


@dataclass(slots=True)
class Listing(Generic[R]):
    """An ordered list of records, or one such list for each parent. Results follow `parents`."""

    reader: Reader
    model: type[R]
    where: Condition
    order: Order = NEWEST_FIRST
    parents: Parents | None = None

    async def slices(
        self, window: Window, columns: tuple[str, ...] | None, *, as_rows: bool = False
    ) -> list[Slice[Any]]:
        """With `as_rows` they hold what `Reader.rows` gives for just these columns."""
        first, last = window.first, window.last
        stretches: list[Condition] = [ALWAYS]
        if window.after or window.before or self.order.nulls_last:
            bounds = [(window.after, True), (window.before, False)]
            stretches = self._stretches([(at, later) for at, later in bounds if at])
        limit = max(first or 0, last or 0) + 1
        slices = []
        for records in await self._read(stretches, columns, limit, first is None, as_rows):
            has_previous = None if window.after else False
            has_next = None if window.before else False
            found = len(records)
            if first is None:
                records.reverse()
            else:
                has_next = found > first
                del records[first:]
            if last is not None:
                has_previous = found > last
                del records[: max(0, len(records) - last)]
            slices.append(Slice(records, has_previous, has_next))
        return slices

    async def position_at(self, offset: int) -> Position | None:
        """That of the last record to pass over, in a list with no parents."""
        columns = self.order.columns
        (passed,) = await self._read(self._stretches([]), columns, offset, backward=False)
        return [vars(passed[:offset][-1])[name] for name in columns] if passed else None

    async def any_from(self, position: Position, *, later: bool) -> list[bool]:
        """Whether a record lies at this position or beyond it."""
        stretches = self._stretches([(position, later)], inclusive=True)
        return list(map(bool, await self._read(stretches, self.order.columns, 1, not later)))

    async def counts(self) -> list[int]:
        if self.parents is None:
            kept = await kept_count(self.reader, self.model, self.where)
            return [await self.reader.count(self.model, self.where) if kept is None else kept]
        column, ids = self.parents.column, self.parents.ids
        counted = await self.reader.count_by(self.model, self.where & In(column, ids), column)
        return [counted.get(parent, 0) for parent in ids]

    def _stretches(
        self, bounds: list[tuple[Position, bool]], *, inclusive: bool = False
    ) -> list[Condition]:
        """The runs of one index that hold the records within the bounds, in list order.

        Nulls come last in both directions, which no single scan gives; so they are a second run.
        """
        order = self.order
        stretches = []
        for nulls in (False, True) if order.nulls_last else (False,):
            stretch: Condition = ALWAYS
            if order.nulls_last:
                stretch = Equal(**{order.columns[0]: None}) if nulls else Present(order.columns[0])
            for position, later in bounds:
                if (position[0] is None) == nulls:
                    operator = _OPERATORS[later != order.descending, inclusive]
                    values = position[nulls : len(order.columns)]
                    stretch &= CompareRow(order.columns[nulls:], operator, values)
                elif nulls != later:
                    break
            else:
                stretches.append(stretch)
        return stretches

    async def _read(
        self,
        stretches: list[Condition],
        columns: tuple[str, ...] | None,
        limit: int,
        backward: bool,
        as_rows: bool = False,
    ) -> list[list[Any]]:
        order, parents = self.order, self.parents
        if columns is not None and not as_rows:
            needed = (*order.columns, parents.column) if parents else order.columns
            columns = _together(columns, needed + order.carried)
        read = self.reader.rows if as_rows else self.reader.select
        found: list[Any] = []
        for stretch in reversed(stretches) if backward else stretches:
            where, descending = self.where & stretch, order.descending != backward
            select = Select(self.model, where, columns, order.columns, descending, limit, parents)
            found += await read(select)
            if parents is None and len(found) >= limit:
                break
        if parents is None:
            return [found]
        grouped: dict[str, list[Any]] = {parent: [] for parent in parents.ids}
        parent_of = itemgetter(-1) if as_rows else attrgetter(parents.column)
        for parent, its in groupby(found, parent_of):
            grouped[parent] += its
        return list(grouped.values())


async def pages(
    reader: Reader, model: type[R], where: Condition, columns: tuple[str, ...] | None = None
) -> AsyncIterator[list[R]]:
    """All matching objects in order of insertion, which breaks ties in every list."""
    after = 0
    while page := await reader.select(
        Select(model, where & Compare("seq", ">", after), columns, ("seq",), limit=PAGE)
    ):
        yield page
        after = vars(page[-1])["seq"]


@lru_cache(maxsize=1024)
def _together(columns: tuple[str, ...], others: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(columns + others))


_OPERATORS: dict[tuple[bool, bool], Operator] = {
    (True, False): ">",
    (True, True): ">=",
    (False, False): "<",
    (False, True): "<=",
}
