"""The history of changes."""

import difflib
from datetime import datetime
from typing import Annotated, Any

import strawberry
from strawberry import ID
from strawberry.scalars import JSON

from gateway.api.bounds import DateTimeFilter
from gateway.api.common import Owner, customer_field
from gateway.api.connections import Connection, connection
from gateway.api.context import Context
from gateway.api.declare import Input, argument, field, input_type, object_type
from gateway.api.nodes import Node
from gateway.api.permissions import READ_EVENTS
from gateway.events import finding, log
from gateway.events.tables import Event as EventRow
from gateway.storage.conditions import Condition
from gateway.storage.paging import Order, Window
from gateway.writes.kinds import event_types

Types = Annotated[
    list[str] | None,
    argument("Only these types, such as `customer.updated`. `invoice.*` stands for all of a kind."),
]


@object_type("One change to one object.", READ_EVENTS, EventRow)
class Event(Node):
    type: str = field("What happened, such as `customer.updated`.")
    created: datetime = field("When it happened.")
    livemode: bool = field("True in live mode, false in test mode.")
    actor: str = field(
        "Who did it, such as `key:` and an API key's ID, a JWT's subject, or `system`. A subject"
        " that could pass for another actor follows `jwt:`."
    )
    customer_id: ID | None = field("The ID of the customer concerned, if any.")
    customer: Owner | None = customer_field("The customer concerned as it is now, even if deleted.")
    data: JSON | None = field("The object's stored fields after the change; null once erased.")
    previous_attributes: JSON | None = field(
        "The old value of each field that changed; null for a new object, and once erased."
    )


async def _check_cursors(context: Context, window: Window) -> None:
    for cursor in filter(None, (window.after, window.before)):
        await log.check_not_lost(context.backend.database, cursor)
    if window.before:
        livemode = context.principal.livemode
        await log.check_retained(context.backend, window.before[0], livemode=livemode)


@input_type("Tests on an event, all of which must hold. A null operand is an error.")
class EventFilter(Input):
    customer_id: ID | None = field("It concerns this customer.")
    object_id: ID | None = field("It is a change to this object.")
    actor: str | None = field("It has exactly this actor.")
    created: DateTimeFilter | None = field("Bounds on when it happened.")


async def _matching(
    context: Context,
    types: Types = None,
    filter: Annotated[EventFilter | None, argument("Only events that pass these tests.")] = None,
) -> tuple[Condition, Order]:
    for name in types or ():
        if not any(log.is_of_types(known, [name]) for known in event_types()):
            close = difflib.get_close_matches(name[:50], sorted(event_types()), n=1, cutoff=0)
            context.warn(f"No event has the type `{name[:50]}`. Did you mean `{close[0]}`?")
    await log.publish(context.backend)
    database, livemode = context.backend.database, context.principal.livemode
    return await finding.matching(database, types, filter or {}, livemode=livemode), log.BY_POSITION


def events_field(owned_by: str | None = None) -> Any:
    description = (
        "Changes to objects that you may read, newest first.\n\nTo follow new ones and miss none,"
        " ask for `last`, `before` the newest cursor that you have."
    )
    return connection(description, READ_EVENTS, _matching, owned_by=owned_by, check=_check_cursors)


@strawberry.type
class Query:
    events: Connection[Event] = events_field()
