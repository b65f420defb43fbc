"""Subscriptions. Each says which events it wants, and is then run with each event as its root."""

from collections.abc import Awaitable, Callable, Sequence
from typing import Annotated, Any

from strawberry import ID

from gateway.api.connections import edge_type
from gateway.api.context import READ_EVENTS, READ_OWN_CUSTOMER, Context, Load
from gateway.api.customers.types import Customer, CustomerId
from gateway.api.declare import Subscription, argument, arguments_of, description_of, extend, field
from gateway.api.events import Event, Types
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
from gateway.text import camel_case

Chooser = Callable[..., Awaitable[FeedFilter]]
_CHOOSERS: dict[str, Chooser] = {}


async def feed_filter_of(request: Request, context: Context) -> FeedFilter:
    (root,) = request.plan.root.fields  # validation allows a subscription one field
    arguments = request.arguments[root]
    if isinstance(arguments, Exception):
        raise BadInput(getattr(arguments, "message", ""))
    return await _CHOOSERS[root.name](context, **arguments)


def _subscription(
    returns: Any, access: Access, show: Callable[[Context, EventRow], Awaitable[object]]
) -> Callable[[Chooser], Chooser]:
    async def load_shown(load: Load, **_: Any) -> Sequence[object]:
        return [await show(load.context, event) for event in load.keys]

    def declare(choose: Chooser) -> Chooser:
        _CHOOSERS[camel_case(choose.__name__)] = choose
        declared = field(description_of(choose), Loaded(load_shown), access)
        extend(Subscription, choose.__name__, returns, declared, arguments_of(choose))
        return choose

    return declare


def _cursors(context: Context) -> ListCursors:
    return context.backend.cursors.of(EventRow, log.BY_POSITION, context.principal.livemode)


async def _edge(context: Context, event: EventRow) -> object:
    return {"node": event, "cursors": _cursors(context)}


@_subscription(edge_type(Event), READ_EVENTS, _edge)
async def events(
    context: Context,
    after: Annotated[
        str | None, argument("Start after this event's cursor, and not from now.")
    ] = None,
    types: Types = None,
    customer_id: Annotated[ID | None, argument("Only what concerns this customer.")] = None,
) -> FeedFilter:
    """Each event that you may read, oldest first. Resuming with `after` misses and repeats none."""
    refuse_nul("".join([customer_id or "", *(types or ())]))
    position = None if after is None else _cursors(context).read(after, "after")[0]
    concerning: dict[str, str] = {} if customer_id is None else {"customer_id": customer_id}
    return FeedFilter(context.principal, position, types, concerning)


async def _customer_then(context: Context, event: EventRow) -> object:
    its = context.principal.sees(CustomerRow) & Equal(id=event.object_id)
    now = await context.backend.database.first(CustomerRow, its)
    # Two quick changes give two results, each with its own values.
    return as_it_was(now, event.data) if now and event.data and not now.erased_at else now


@_subscription(Customer, READ_OWN_CUSTOMER, _customer_then)
async def customer_changed(context: Context, id: CustomerId) -> FeedFilter:
    """The customer after each change to its own record, also a deletion or an erasure."""
    its = context.principal.sees(CustomerRow) & Equal(id=id)
    if not await context.backend.database.exists(CustomerRow, its):
        raise BadInput("There is no customer with this ID.")
    return FeedFilter(context.principal, concerning={"customer_id": id, "object_id": id})
