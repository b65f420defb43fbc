"""Subscriptions. Each says which events it wants, and is then run with each event as its root."""

from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from functools import partial
from typing import Annotated, Any

import strawberry
from strawberry import ID

from gateway.api.common import CustomerId
from gateway.api.connections import Edge
from gateway.api.context import Context, Load
from gateway.api.customers.types import Customer
from gateway.api.declare import argument, arguments_of, description_of, field
from gateway.api.events import Event, Types
from gateway.api.pages import edges
from gateway.api.permissions import READ_EVENTS, READ_OWN_CUSTOMER
from gateway.customers.tables import Customer as CustomerRow
from gateway.errors import BadInput
from gateway.events import log
from gateway.events.feed import FeedFilter
from gateway.events.recording import as_it_was
from gateway.events.tables import Event as EventRow
from gateway.execution.engine import Request
from gateway.execution.sources import Access, Loaded
from gateway.storage.conditions import Equal, refuse_nul
from gateway.storage.cursors import ListCursors

Chooser = Callable[..., Awaitable[FeedFilter]]
FEED_FILTER = "feed filter"  # in a field's metadata: its `Chooser`


async def feed_filter_of(request: Request, context: Context) -> FeedFilter | None:
    """None for a subscription of the application's own."""
    (root,) = request.plan.root.fields  # validation allows a subscription one field
    if (choose := root.definition.extensions.get(FEED_FILTER)) is None:
        return None
    arguments = request.arguments[root]
    if isinstance(arguments, Exception):
        raise BadInput(getattr(arguments, "message", ""))
    feed_filter: FeedFilter = await choose(context, **arguments)
    return feed_filter


def subscriber_of(choose: Chooser) -> Callable[..., Any]:
    """For `Schema.subscribe`. A transport that follows the feed itself gives it as the root."""

    async def follow(context: Context, feed_filter: FeedFilter) -> AsyncIterator[EventRow]:
        async with context.feed.following(feed_filter) as events:
            async for event in context.feed.swept(events):
                yield event

    async def subscribe(root: Any, info: Any, /, **arguments: Any) -> Any:
        if isinstance(root, AsyncIterator):
            return root
        return follow(info.context, await choose(info.context, **arguments))

    return subscribe


def _subscription(
    returns: Any, access: Access, show: Callable[[Context, EventRow], Awaitable[object]]
) -> Callable[[Chooser], Any]:
    async def load_shown(load: Load, **_: Any) -> Sequence[object]:
        return [await show(load.context, event) for event in load.keys]

    def declare(choose: Chooser) -> Any:
        return field(
            description_of(choose),
            Loaded(load_shown),
            access,
            arguments_of(choose, skip=2),
            graphql_type=returns,
            metadata={FEED_FILTER: partial(choose, None)},
        )

    return declare


def _cursors(context: Context) -> ListCursors:
    return context.backend.cursors.of(EventRow, log.BY_POSITION, context.principal.livemode)


async def _edge(context: Context, event: EventRow) -> object:
    return edges([event], _cursors(context))[0]


async def _customer_then(context: Context, event: EventRow) -> object:
    its = context.principal.sees(CustomerRow) & Equal(id=event.object_id)
    now = await context.backend.database.first(CustomerRow, its)
    # Two quick changes give two results, each with its own values.
    return as_it_was(now, event.data) if now and event.data and not now.erased_at else now


@strawberry.type
class Subscription:
    @_subscription(Edge[Event], READ_EVENTS, _edge)
    async def events(
        self,
        context: Context,
        after: Annotated[
            str | None, argument("Start after this event's cursor, and not from now.")
        ] = None,
        types: Types = None,
        customer_id: Annotated[ID | None, argument("Only what concerns this customer.")] = None,
    ) -> FeedFilter:
        """Each event that you may read, oldest first. Resuming with `after` misses and repeats
        none.
        """
        refuse_nul("".join([customer_id or "", *(types or ())]))
        position = None
        if after is not None:
            cursor = _cursors(context).read(after, "after")
            await log.check_not_lost(context.backend.database, cursor)
            position = cursor[0]
        concerning: dict[str, str] = {} if customer_id is None else {"customer_id": customer_id}
        return FeedFilter(context.principal, position, types, concerning)

    @_subscription(Customer, READ_OWN_CUSTOMER, _customer_then)
    async def customer_changed(self, context: Context, id: CustomerId) -> FeedFilter:
        """The customer after each change to its own record, also a deletion, merge or erasure."""
        its = context.principal.sees(CustomerRow) & Equal(id=id)
        if not await context.backend.database.exists(CustomerRow, its):
            raise BadInput("There is no customer with this ID.")
        # Not by `customer_id`, which a merge hands to the survivor. A coupon may have the same ID.
        return FeedFilter(context.principal, types=["customer.*"], concerning={"object_id": id})
