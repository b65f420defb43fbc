"""The values behind a connection. Counts and flags are read only if they are selected."""

from collections.abc import Sequence
from typing import Any

from gateway.api.compiled_pages import CompiledPage
from gateway.api.context import Load
from gateway.errors import BadInput
from gateway.execution.sources import Arguments
from gateway.storage.conditions import CompareRow, Condition
from gateway.storage.cursors import ListCursors
from gateway.storage.paging import Listing, Slice, Window
from gateway.storage.records import Json

DEFAULT_SIZE, LARGEST_SIZE, LARGEST_OFFSET = 10, 100, 10_000


class Page:
    __slots__ = ("cursors", "group", "nodes", "place", "slice")

    def __init__(self, group: "PageGroup", place: int, slice: Slice[Any]) -> None:
        self.group = group
        self.place = place
        self.slice = slice
        self.nodes = slice.records
        self.cursors = group.cursors

    @property
    def page_info(self) -> "Page":
        return self


class PageGroup:
    """The pages that one field gave for all its parents, which share each further statement."""

    __slots__ = ("_beyond", "_counts", "_listing", "cursors", "window")

    def __init__(self, listing: Listing[Any], window: Window, cursors: ListCursors) -> None:
        self._listing = listing
        self.window = window
        self.cursors = cursors
        self._counts: list[int] | None = None
        self._beyond: dict[bool, list[bool]] = {}

    async def pages(self, load: Load) -> list[Page]:
        slices = await self._listing.slices(self.window, load.columns(self._listing.model))
        return [Page(self, place, slice) for place, slice in enumerate(slices)]

    async def finished_pages(self, load: Load) -> list[Json] | None:
        """None if a row cannot be shaped. `pages` go the way that reports what is wrong."""
        compiled: CompiledPage = load.compiled
        columns, _, _ = compiled.layout(self.cursors.columns)
        slices = await self._listing.slices(self.window, columns, as_rows=True)
        selected, flags = compiled.selected, []
        for place, slice in enumerate(slices):
            has_previous, has_next = slice.has_previous, slice.has_next
            if has_previous is None and "hasPreviousPage" in selected:
                has_previous = (await self.any_beyond(later=False))[place]
            if has_next is None and "hasNextPage" in selected:
                has_next = (await self.any_beyond(later=True))[place]
            flags.append((has_previous, has_next))
        totals = await self.counts() if "totalCount" in selected else [0] * len(slices)
        try:
            values = None
            if compiled.needs.children:
                rows = [row for slice in slices for row in slice.records]
                values = await compiled.needs.load_children(load, rows)
            return [
                compiled.finish(slice.records, values, self.cursors, its_flags, total)
                for slice, its_flags, total in zip(slices, flags, totals, strict=True)
            ]
        except Exception:
            return None

    async def counts(self) -> list[int]:
        if self._counts is None:
            self._counts = await self._listing.counts()
        return self._counts

    async def any_beyond(self, *, later: bool) -> list[bool]:
        if later not in self._beyond:
            edge = self.window.before if later else self.window.after
            assert edge  # a page with no cursor on that side settles the flag itself
            self._beyond[later] = await self._listing.any_from(edge, later=later)
        return self._beyond[later]


def page_size(arguments: Arguments) -> int:
    """A size out of range counts as the nearest in range; reading the page then explains it."""
    size = arguments.get("first")
    if size is None:
        size = arguments.get("last")
    return DEFAULT_SIZE if size is None else max(0, min(size, LARGEST_SIZE))


def check_size(name: str, size: int | None, largest: int = LARGEST_SIZE) -> None:
    if size is not None and not 0 <= size <= largest:
        raise BadInput(f"`{name}` must be from 0 to {largest:,}.")


async def choose_pages(
    listing: Listing[Any],
    cursors: ListCursors,
    first: int | None,
    after: str | None,
    last: int | None,
    before: str | None,
    offset: int | None,
) -> PageGroup:
    check_size("first", first)
    check_size("last", last)
    if offset is not None:
        check_size("offset", offset, LARGEST_OFFSET)
        if (after, last, before) != (None, None, None):
            raise BadInput("`offset` goes with `first`, and not with `last`, `after` or `before`.")
    if first is None and last is None:
        # A lone `before` asks for the page that ends there.
        backward = before is not None and after is None
        first, last = (None, DEFAULT_SIZE) if backward else (DEFAULT_SIZE, None)
    window = Window(
        first,
        last,
        None if after is None else cursors.read(after, "after"),
        None if before is None else cursors.read(before, "before"),
    )
    if offset:
        window.after = await listing.position_at(offset)
    return PageGroup(listing, window, cursors)


async def next_page(
    load: Load, cursors: ListCursors, where: Condition, first: int | None, after: str | None
) -> Json | None:
    """The usual page, from a statement that the plan keeps. None if it takes more than that."""
    compiled: CompiledPage = load.compiled
    order, selected = cursors.order, compiled.selected
    size = DEFAULT_SIZE if first is None else first
    if order.nulls_last or "totalCount" in selected or not 0 <= size <= LARGEST_SIZE:
        return None
    if after is not None:
        if "hasPreviousPage" in selected:
            return None
        position = cursors.read(after, "after")
        where &= CompareRow(order.columns, "<" if order.descending else ">", position)
    database = load.context.backend.database
    rows = await compiled.select(database, cursors, size).rows(database, where)
    page, needs = rows[:size], compiled.needs
    try:
        values = await needs.load_children(load, page) if needs.children else None
        return compiled.finish(page, values, cursors, (False, len(rows) > size), 0)
    except Exception:
        return None


class PageCursors:
    """Sealed together, and only if one is asked for."""

    def __init__(self, nodes: list[Any], cursors: ListCursors) -> None:
        self._nodes, self._cursors = nodes, cursors
        self._written: list[str] = []

    def at(self, place: int) -> str:
        self._written = self._written or self._cursors.write(self._nodes)
        return self._written[place]


def edges(nodes: list[Any], cursors: ListCursors) -> list[dict[str, Any]]:
    theirs = PageCursors(nodes, cursors)
    return [{"node": node, "cursors": theirs, "place": place} for place, node in enumerate(nodes)]


def start_cursor(nodes: list[Any], cursors: ListCursors) -> str | None:
    return cursors.write(nodes[:1])[0] if nodes else None


def end_cursor(nodes: list[Any], cursors: ListCursors) -> str | None:
    return cursors.write(nodes[-1:])[0] if nodes else None


async def total_counts(load: Load) -> Sequence[int]:
    return [(await page.group.counts())[page.place] for page in load.keys]


async def have_next(load: Load) -> Sequence[bool]:
    return await _page_flags(load.keys, [page.slice.has_next for page in load.keys], later=True)


async def have_previous(load: Load) -> Sequence[bool]:
    return await _page_flags(
        load.keys, [page.slice.has_previous for page in load.keys], later=False
    )


async def _page_flags(pages: list[Page], flags: list[Any], *, later: bool) -> list[bool]:
    if None not in flags:
        return flags
    return [(await page.group.any_beyond(later=later))[page.place] for page in pages]
