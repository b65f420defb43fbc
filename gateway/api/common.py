"""Fields and arguments that many types share."""

from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Any

import strawberry
from strawberry import ID

from gateway.api.declare import argument, field
from gateway.api.nodes import Node, reference
from gateway.api.permissions import READ_BILLING, READ_OWN_CUSTOMER

if TYPE_CHECKING:
    from gateway.api.customers.types import Customer

Id = Annotated[ID, argument("The object's ID.")]
CustomerId = Annotated[ID, argument("The customer's ID.")]
# `Customer` imports every type that it owns, so those name it this way.
Owner = Annotated["Customer", strawberry.lazy("gateway.api.customers.types")]


@strawberry.type
class Timestamped(Node):
    livemode: bool = field("True in live mode, false in test mode.")
    created: datetime = field("When it was created.")
    updated: datetime = field("When it last changed.")


def customer_field(description: str = "Its customer, even if deleted.") -> Any:
    return field(description, reference("customer_id"), READ_OWN_CUSTOMER)


def metadata_field() -> Any:
    return field("Your own keys and values.", access=READ_BILLING)
