"""Relay connection types and fields."""

import re
from collections.abc import Awaitable, Callable, Sequence
from functools import cache
from typing import Annotated, Any

from gateway.api import pages
from gateway.api.context import ANY_CALLER, Context, Load
from gateway.api.declare import (
    TYPE_FACTS,
    argument,
    arguments_of,
    description_of,
    extend,
    field,
    object_type,
)
from gateway.api.pages import DEFAULT_SIZE, LARGEST_SIZE, read_pages
from gateway.execution.sources import MODEL, Access, Derived, Loaded
from gateway.storage.conditions import Condition
from gateway.storage.cursors import ListCursors
from gateway.storage.paging import Listing, Order, Window
from gateway.storage.statements import Parents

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


@cache
def edge_type(node: type) -> Any:
    noun = TYPE_FACTS[node][MODEL].noun
    edge = object_type(f"One {noun} and its place in a list.", ANY_CALLER)(
        type(f"{node.__name__}Edge", (), {})
    )
    cursor = Derived(ListCursors.write, "cursors", "node")
    extend(edge, "cursor", str, field(f"This place. It stays valid if the {noun} goes.", cursor))
    extend(edge, "node", node, field(f"The {noun}."))
    return edge


@cache
def connection_type(node: type) -> Any:
    noun = TYPE_FACTS[node][MODEL].noun
    nouns = re.sub("y$", "ie", noun) + "s"
    page = object_type(f"A page of {nouns}.", ANY_CALLER)(
        type(f"{node.__name__}Connection", (), {})
    )
    edges = field(f"The {nouns} with their cursors.", Derived(pages.edges, "nodes", "cursors"))
    total = field(
        f"How many {nouns} match, on all pages. Counting takes time, so select it only to show it.",
        Loaded(pages.total_counts),
    )
    extend(page, "edges", list[edge_type(node)], edges)  # type: ignore[misc]
    extend(page, "nodes", list[node], field(f"The {nouns} alone."))  # type: ignore[valid-type]
    extend(page, "page_info", PageInfo, field("What is needed to fetch the pages around this one."))
    extend(page, "total_count", int, total)
    return page


def connection(
    parent: type,
    node: type,
    access: Access,
    owned_by: str | None = None,
    check: Callable[[Context, Window], Awaitable[None]] | None = None,
) -> Callable[[Chooser], Chooser]:
    """Make a function a connection field. It turns its own arguments into a filter and an order.

    `owned_by` is the column of the nodes that holds the parent's ID. `check` may refuse the
    page once it is read.
    """
    model = TYPE_FACTS[node][MODEL]

    def declare(choose: Chooser) -> Chooser:
        async def load_pages(
            load: Load,
            first: First = None,
            after: After = None,
            last: Last = None,
            before: Before = None,
            **own: Any,
        ) -> Sequence[pages.Page]:
            context = load.context
            where, order = await choose(context, **own)
            where = context.principal.sees(model) & where
            parents = Parents(owned_by, list(dict.fromkeys(load.keys))) if owned_by else None
            listing = Listing(context.backend.database, model, where, order, parents)
            found = await read_pages(load, listing, first, after, last, before)
            if check:
                await check(context, found[0].group.window)
            if parents is None:
                return found * len(load.keys)
            return list(map(dict(zip(parents.ids, found, strict=True)).__getitem__, load.keys))

        source = Loaded(load_pages, "id" if owned_by else None, size=pages.page_size)
        arguments = arguments_of(load_pages)[:-1] + arguments_of(choose)
        declared = field(description_of(choose), source, access)
        extend(parent, choose.__name__, connection_type(node), declared, arguments)
        return choose

    return declare
