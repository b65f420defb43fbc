"""Relay connection types and fields."""

from collections.abc import Awaitable, Callable, Sequence
from functools import partial
from typing import Annotated, Any, Generic, TypeVar

from gateway.api import pages
from gateway.api.compiled_pages import compile_page
from gateway.api.context import Context, Load
from gateway.api.declare import FromTable, argument, arguments_of, field, object_type
from gateway.api.pages import DEFAULT_SIZE, LARGEST_SIZE, choose_pages, next_page
from gateway.api.permissions import ANY_CALLER
from gateway.execution.sources import Access, Derived, Loaded
from gateway.storage.conditions import ALWAYS, Condition
from gateway.storage.paging import NEWEST_FIRST, Listing, Order, Window
from gateway.storage.records import Object
from gateway.storage.statements import Parents

NodeType = TypeVar("NodeType")
Chooser = Callable[..., Awaitable[tuple[Condition, Order]]]

First = Annotated[
    int | None,
    argument(f"Take this many from the start: 0 to {LARGEST_SIZE}, {DEFAULT_SIZE} by default."),
]
After = Annotated[str | None, argument("Only what follows this cursor, from the same sort order.")]
Last = Annotated[int | None, argument(f"Take this many from the end: 0 to {LARGEST_SIZE}.")]
Before = Annotated[
    str | None, argument("Only what precedes this cursor, from the same sort order.")
]
Offset = Annotated[
    int | None,
    argument(f"For page numbers: pass over this many first, up to {pages.LARGEST_OFFSET:,}."),
]


@object_type("Where a page lies in its list.", ANY_CALLER)
class PageInfo:
    has_next_page: bool = field("Whether more follows this page.", Loaded(pages.have_next, cost=1))
    has_previous_page: bool = field(
        "Whether more precedes this page.", Loaded(pages.have_previous, cost=1)
    )
    start_cursor: str | None = field(
        "The first edge's cursor, to pass as `before`; null on an empty page.",
        Derived(pages.start_cursor, "nodes", "cursors"),
    )
    end_cursor: str | None = field(
        "The last edge's cursor, to pass as `after`; null on an empty page.",
        Derived(pages.end_cursor, "nodes", "cursors"),
    )


# The schema's builder fills in the nouns.
@object_type("One {noun} and its place in a list.", ANY_CALLER)
class Edge(Generic[NodeType]):
    cursor: str = field(
        "This place. It stays valid if the {noun} goes.",
        Derived(pages.PageCursors.at, "cursors", "place"),
    )
    node: NodeType = field("The {noun}.")


@object_type("A page of {nouns}.", ANY_CALLER)
class Connection(Generic[NodeType]):
    edges: list[Edge[NodeType]] = field(
        "The {nouns} with their cursors.", Derived(pages.edges, "nodes", "cursors")
    )
    nodes: list[NodeType] = field("The {nouns} alone.")
    page_info: PageInfo = field("What is needed to fetch the pages around this one.")
    total_count: int = field(
        "How many {nouns} match, on all pages. With a filter, counting reads every match.",
        Loaded(pages.total_counts),
    )


async def _all_newest_first(context: Context) -> tuple[Condition, Order]:
    return ALWAYS, NEWEST_FIRST


def connection(
    description: str,
    access: Access,
    choose: Chooser = _all_newest_first,
    *,
    owned_by: str | None = None,
    has_offset: bool = False,
    check: Callable[[Context, Window], Awaitable[None]] | None = None,
) -> Any:
    """A field of a `Connection` type.

    `choose` turns further arguments into a filter and an order. `owned_by` is the column of the
    nodes that holds the parent's ID. `check` may refuse the page once it is read.
    """

    async def load_pages(
        model: type[Object],
        load: Load,
        first: First = None,
        after: After = None,
        last: Last = None,
        before: Before = None,
        offset: Offset = None,
        **own: Any,
    ) -> Sequence[object]:
        context = load.context
        where, order = await choose(context, **own)
        where = context.principal.sees(model) & where
        cursors = context.backend.cursors.of(model, order, context.principal.livemode)
        is_forward = last is None and before is None and offset is None
        if load.compiled and is_forward and not (owned_by or check):
            page = await next_page(load, cursors, where, first, after)
            if page is not None:
                return [page] * len(load.keys)
        parents = Parents(owned_by, list(dict.fromkeys(load.keys))) if owned_by else None
        listing = Listing(context.backend.database, model, where, order, parents)
        group = await choose_pages(listing, cursors, first, after, last, before, offset)
        found: list[Any] | None = load.compiled and await group.finished_pages(load)
        found = found or await group.pages(load)
        if check:
            await check(context, group.window)
        if parents is None:
            return found * len(load.keys)
        return list(map(dict(zip(parents.ids, found, strict=True)).__getitem__, load.keys))

    def source(model: type[Object]) -> Loaded:
        return Loaded(
            partial(load_pages, model),
            "id" if owned_by else None,
            size=pages.page_size,
            compile=compile_page,
        )

    *paging, offset, _ = arguments_of(load_pages, skip=2)
    arguments = paging + arguments_of(choose, skip=1) + [offset] * has_offset
    return field(description, FromTable(source), access, arguments)
