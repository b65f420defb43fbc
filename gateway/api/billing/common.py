"""What the billing types share."""

from datetime import datetime
from typing import Annotated, Any

from strawberry import ID

from gateway.api.connections import connection
from gateway.api.context import READ_BILLING, READ_OWN_BILLING, Context
from gateway.api.customers.types import Customer, customer_field
from gateway.api.declare import TYPE_FACTS, argument, extend, field, object_type
from gateway.api.mutations import payload_type
from gateway.api.scalars import StringMap
from gateway.api.values import money
from gateway.billing.coupons.tables import Coupon
from gateway.billing.promotion_codes.tables import PromotionCode
from gateway.execution.sources import MODEL, Access, Derived
from gateway.storage.conditions import ALWAYS, Condition
from gateway.storage.paging import NEWEST_FIRST, Order
from gateway.storage.records import Object, layout

Id = Annotated[ID, argument("The object's ID.")]
_STANDARD: dict[str, tuple[Any, str]] = {
    "livemode": (bool, "True in live mode, false in test mode."),
    "created": (datetime, "When it was created."),
    "updated": (datetime, "When it last changed."),
    "metadata_": (StringMap, "Your own keys and values."),
}


def billing_type(description: str, model: type[Object], access: Access = READ_OWN_BILLING) -> Any:
    """An object type with the fields that every billing object has, where its table has them."""

    def declare(cls: type) -> type:
        object_type(description, access, model)(cls)
        # A shared offer is updated when someone else redeems it.
        closed = ("metadata_", "updated") if model in (Coupon, PromotionCode) else ("metadata_",)
        for name, (returns, words) in _STANDARD.items():
            if name in layout(model).columns:
                extend(
                    cls,
                    name,
                    returns,
                    field(words, access=READ_BILLING if name in closed else None),
                )
        if "customer_id" in layout(model).columns:
            extend(
                cls, "customer", Customer | None, customer_field("Its customer, even if deleted.")
            )
        return cls

    return declare


def money_field(column: str, description: str) -> Any:
    return field(description, Derived(money, column, "currency"))


def payload_for(node: type, result: str, name: str | None = None) -> type:
    return payload_type(
        name or f"{node.__name__}Payload", result, node, TYPE_FACTS[node][MODEL].noun
    )


def plain_list(parent: type, name: str, node: type, description: str) -> None:
    """A connection with no filter: a customer's own objects, or at the root everyone's."""

    async def choose(context: Context) -> tuple[Condition, Order]:
        return ALWAYS, NEWEST_FIRST

    choose.__name__, choose.__doc__ = name, description
    if parent is Customer:
        connection(parent, node, READ_OWN_BILLING, "customer_id")(choose)
    else:
        connection(parent, node, READ_BILLING)(choose)
