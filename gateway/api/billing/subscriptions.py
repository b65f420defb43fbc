"""Subscriptions."""

from datetime import datetime
from typing import TYPE_CHECKING, Annotated

import strawberry
from strawberry import ID

from gateway.access.scopes import TokenPermission
from gateway.api.billing.coupons import Discount, discount_field
from gateway.api.billing.lines import LineItem, LineItemInput, lines_field
from gateway.api.billing.lists import invoices_field, subscriptions_field
from gateway.api.common import CustomerId, Id, Owner, Timestamped, customer_field, metadata_field
from gateway.api.connections import Connection
from gateway.api.declare import Input, argument, describe_enum, field, input_type, object_type
from gateway.api.mutations import OwnId, mutation, payload_type
from gateway.api.nodes import by_id_field
from gateway.api.permissions import READ_BILLING, READ_OWN_BILLING, WRITE_BILLING, or_tokens_with
from gateway.api.scalars import StringMap
from gateway.billing.subscriptions import kind, service
from gateway.billing.subscriptions.tables import (
    BillingInterval,
    SubscriptionManager,
    SubscriptionStatus,
)
from gateway.billing.subscriptions.tables import Subscription as SubscriptionRow
from gateway.execution.sources import Derived
from gateway.writes.work import Work

if TYPE_CHECKING:
    from gateway.api.billing.invoices import Invoice

_Invoice = Annotated["Invoice", strawberry.lazy("gateway.api.billing.invoices")]

describe_enum(
    SubscriptionStatus,
    "Where a subscription stands.",
    INCOMPLETE="It waits for its first payment, for 23 hours.",
    INCOMPLETE_EXPIRED="Its first payment never came. Final.",
    TRIALING="It is free until `trialEnd`.",
    ACTIVE="It is in good standing.",
    PAST_DUE="A payment failed, and its invoice is still open.",
    UNPAID="Attempts to collect have stopped; it still makes drafts.",
    CANCELED="It has ended. Final.",
    PAUSED="It makes no invoices until it is active again.",
)
describe_enum(
    BillingInterval,
    "The unit of a billing period, counted in UTC.",
    DAY="A day.",
    WEEK="Seven days.",
    MONTH="A calendar month.",
    YEAR="A calendar year.",
)
describe_enum(
    SubscriptionManager,
    "Which system renews a subscription.",
    GATEWAY="The gateway rolls its periods over and drafts its invoices.",
    STRIPE="Stripe does, so it never renews here.",
)


def _ends_at(chosen: datetime | None, at_period_end: bool, period_end: datetime) -> object:
    return chosen or (period_end if at_period_end else None)


@object_type("A charge that recurs.", READ_OWN_BILLING, SubscriptionRow)
class BillingSubscription(Timestamped):
    status: SubscriptionStatus = field("Where it stands.")
    managed_by: SubscriptionManager = field("Which system renews it.")
    currency: str = field("The currency of its items; by default the customer's. It cannot change.")
    interval: BillingInterval = field("The unit of its period. A change applies from the next one.")
    interval_count: int = field("How many of those make a period.")
    items: list[LineItem] = lines_field("items", "What each period charges for.")
    unpriced_reason: str | None = field(
        "Why the gateway cannot work out what Stripe will charge; null if it can."
    )
    discount: Discount | None = discount_field("Its own discount, which overrides the customer's.")
    days_until_due: int | None = field("Days from finalizing a period's invoice until it is due.")
    billing_cycle_anchor: datetime = field("The time from which periods are counted.")
    current_period_start: datetime = field("When this period began.")
    current_period_end: datetime = field("When this period ends.")
    trial_end: datetime | None = field("When its free trial ends or ended.")
    cancel_at_period_end: bool = field("Whether it ends with this period.")
    cancel_at: datetime | None = field(
        "When it will end, if a time is set for that.",
        Derived(_ends_at, "cancel_at", "cancel_at_period_end", "current_period_end"),
    )
    canceled_at: datetime | None = field("When its cancellation was asked for.")
    ended_at: datetime | None = field("When it ended.")
    description: str | None = field("A description to show to the customer.")
    metadata_: StringMap = metadata_field()
    customer: Owner | None = customer_field()
    invoices: Connection[_Invoice] = invoices_field(owned_by="subscription_id")


@input_type(
    "The fields to write, under the same rule as a customer's. A new one needs `items`.",
    (BillingSubscription, kind.SUBSCRIPTION),
)
class SubscriptionInput(Input):
    items: list[LineItemInput] | None = field("What to charge from the next period on.")  # type: ignore[assignment]
    coupon: ID | None = field("A coupon for this subscription alone; null removes its discount.")
    promotion_code: str | None = field("A code to redeem instead of `coupon`.")


Payload = payload_type("SubscriptionPayload", "subscription", BillingSubscription)
Changes = Annotated[SubscriptionInput, argument("The fields to write.")]


@strawberry.type
class Query:
    subscriptions: Connection[BillingSubscription] = subscriptions_field()
    subscription: BillingSubscription | None = by_id_field(
        "The subscription with this ID, or null.", READ_BILLING
    )


@strawberry.type
class Mutation:
    @mutation(Payload, WRITE_BILLING)
    async def subscription_create(
        self, work: Work, customer: CustomerId, input: Changes, id: OwnId = None
    ) -> object:
        """Start a subscription. Unless it has a trial, its first period gets a draft invoice."""
        return await service.create(work, customer, input, id)

    @mutation(Payload, WRITE_BILLING)
    async def subscription_update(self, work: Work, id: Id, input: Changes) -> object:
        """Change a subscription. Nothing is prorated."""
        return await service.update(work, id, input)

    @mutation(Payload, or_tokens_with(TokenPermission.CANCEL_SUBSCRIPTIONS))
    async def subscription_cancel(
        self,
        work: Work,
        id: Id,
        at_period_end: Annotated[bool, argument("Let it run to the end of this period.")] = False,
    ) -> object:
        """End a subscription. Its invoices stay as they are."""
        return await service.cancel(work, id, at_period_end=at_period_end)
