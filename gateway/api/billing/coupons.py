"""Coupons, promotion codes and discounts."""

from collections.abc import Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Any

import strawberry
from strawberry import ID

from gateway.api.common import Id, Owner, Timestamped, customer_field, metadata_field
from gateway.api.connections import Connection, connection
from gateway.api.context import Context, Load
from gateway.api.declare import Input, argument, describe_enum, field, input_type, object_type
from gateway.api.mutations import OwnId, mutation, payload_type
from gateway.api.nodes import by_id_field, reference
from gateway.api.permissions import ANY_CALLER, READ_BILLING, READ_OWN_BILLING, WRITE_BILLING
from gateway.api.scalars import SafeInt, StringMap
from gateway.api.values import Money, money, money_field
from gateway.billing.coupons import service as coupon_service
from gateway.billing.coupons.kind import COUPON, COUPON_LABELS
from gateway.billing.coupons.tables import Coupon as CouponRow
from gateway.billing.coupons.tables import CouponDuration
from gateway.billing.discounts.tables import Discount as DiscountRow
from gateway.billing.promotion_codes import service as code_service
from gateway.billing.promotion_codes.kind import CODE_SWITCHES, PROMOTION_CODE, RESTRICTIONS
from gateway.billing.promotion_codes.tables import PromotionCode as PromotionCodeRow
from gateway.execution.sources import Derived, Loaded
from gateway.storage.conditions import ALWAYS, Condition, Equal
from gateway.storage.paging import NEWEST_FIRST, Order
from gateway.storage.records import Json
from gateway.writes.work import Work

if TYPE_CHECKING:
    from gateway.api.billing.subscriptions import BillingSubscription

_Subscription = Annotated[
    "BillingSubscription", strawberry.lazy("gateway.api.billing.subscriptions")
]

describe_enum(
    CouponDuration,
    "How long a coupon's discount lasts.",
    ONCE="For the first finalized invoice that it lowers.",
    REPEATING="For `durationInMonths`.",
    FOREVER="Until it is removed.",
)


async def _validity(load: Load) -> Sequence[bool]:
    return [coupon_service.is_valid(coupon, load.context.backend.clock()) for coupon in load.keys]


def _options(options: list[Json]) -> object:
    return [money(option["amount_off"], option["currency"]) for option in options]


@object_type("The terms of a discount. They never change.", READ_OWN_BILLING, CouponRow)
class Coupon(Timestamped):
    name: str | None = field("The name to show.")
    percent_off: float | None = field("The percentage taken off, above 0 and up to 100.")
    amount_off: Money | None = money_field("amount_off", "The amount taken off.")
    currency: str | None = field("The currency of `amountOff`.")
    currency_options: list[Money] = field(
        "The amount taken off in other currencies.", Derived(_options, "currency_options")
    )
    applies_to_products: list[str] = field("If any, only lines with one of these products count.")
    duration: CouponDuration = field("How long the discount lasts; `ONCE` by default.")
    duration_in_months: int | None = field("How long a `REPEATING` discount lasts.")
    max_redemptions: int | None = field("How often it can be redeemed in all.", access=READ_BILLING)
    redeem_by: datetime | None = field("The last time at which it can be redeemed.")
    times_redeemed: int = field("How often it has been redeemed.", access=READ_BILLING)
    valid: bool = field("Whether it can be redeemed now.", Loaded(_validity, cost=1), READ_BILLING)
    deleted: bool = field("Whether it is deleted.", Derived(bool, "deleted_at"))
    metadata_: StringMap = metadata_field()
    # A shared offer is updated when someone else redeems it.
    updated: datetime = field("When it last changed.", access=READ_BILLING)


@object_type("Conditions on a promotion code.", ANY_CALLER)
class PromotionCodeRestrictions:
    first_time_transaction: bool = field(
        "Only for a customer who has not been billed yet, and only once."
    )
    minimum_amount: SafeInt | None = field("The discount skips an invoice with a lower subtotal.")
    minimum_amount_currency: str | None = field("The currency of the minimum.")


def coupon_field() -> Any:
    return field("The coupon that gives the terms.", reference("coupon_id"))


@object_type("A code that customers type to redeem a coupon.", READ_OWN_BILLING, PromotionCodeRow)
class PromotionCode(Timestamped):
    code: str = field("What to type, in any letter case.")
    active: bool = field("Whether it is switched on.")
    coupon: Coupon = coupon_field()
    expires_at: datetime | None = field("The last time at which it can be redeemed.")
    max_redemptions: int | None = field("How often it can be redeemed in all.", access=READ_BILLING)
    times_redeemed: int = field("How often it has been redeemed.", access=READ_BILLING)
    restrictions: PromotionCodeRestrictions = field("Further conditions.")
    metadata_: StringMap = metadata_field()
    customer: Owner | None = customer_field()
    # A shared offer is updated when someone else redeems it.
    updated: datetime = field("When it last changed.", access=READ_BILLING)


@object_type(
    "A redeemed coupon, for a customer or one of its subscriptions.", READ_OWN_BILLING, DiscountRow
)
class Discount(Timestamped):
    coupon: Coupon = coupon_field()
    promotion_code: PromotionCode | None = field(
        "The code that redeemed it.", reference("promotion_code_id")
    )
    start: datetime = field("When it was redeemed.")
    end: datetime | None = field("When a `REPEATING` discount ends.")
    customer: Owner | None = customer_field()
    subscription: _Subscription | None = field(
        "The only subscription that it is for.", reference("subscription_id")
    )


def discount_field(description: str) -> Any:
    return field(description, reference("discount_id"), READ_OWN_BILLING)


@input_type("A coupon's amount in one more currency.")
class CouponCurrencyOptionInput(Input):
    currency: str = field("The ISO 4217 code.")
    amount_off: SafeInt = field("Minor units to take off.")


@input_type("A new coupon: a percentage, or an amount and its currency.", (Coupon, COUPON))
class CouponInput(Input):
    amount_off: SafeInt | None = field("Minor units to take off.")
    currency_options: list[CouponCurrencyOptionInput] | None = field("Amounts in other currencies.")


@input_type("What can change on a coupon.", (Coupon, COUPON_LABELS))
class CouponUpdateInput(Input):
    pass


@input_type("Conditions on a promotion code.", (PromotionCodeRestrictions, RESTRICTIONS))
class PromotionCodeRestrictionsInput(Input):
    pass


@input_type("A new promotion code, within its coupon's limits.", (PromotionCode, PROMOTION_CODE))
class PromotionCodeInput(Input):
    restrictions: PromotionCodeRestrictionsInput | None = field("Further conditions.")
    customer: ID | None = field("The only customer who may redeem it.")


@input_type("What can change on a promotion code.", (PromotionCode, CODE_SWITCHES))
class PromotionCodeUpdateInput(Input):
    pass


async def _undeleted(context: Context) -> tuple[Condition, Order]:
    return Equal(deleted_at=None), NEWEST_FIRST


async def _matching_codes(
    context: Context,
    code: Annotated[str | None, argument("Only those spelt so, in any letter case.")] = None,
    coupon: Annotated[ID | None, argument("Only those of this coupon.")] = None,
) -> tuple[Condition, Order]:
    where = ALWAYS if code is None else Equal(code_key=code.lower())
    return where if coupon is None else where & Equal(coupon_id=coupon), NEWEST_FIRST


CouponPayload = payload_type("CouponPayload", "coupon", Coupon)
CodePayload = payload_type("PromotionCodePayload", "promotion_code", PromotionCode)


@strawberry.type
class Query:
    coupons: Connection[Coupon] = connection(
        "Coupons, newest first. Deleted ones are left out.", READ_BILLING, _undeleted
    )
    coupon: Coupon | None = by_id_field(
        "The coupon with this ID, even if deleted, or null.", READ_BILLING
    )
    promotion_codes: Connection[PromotionCode] = connection(
        "Promotion codes, newest first.", READ_BILLING, _matching_codes
    )


@strawberry.type
class Mutation:
    @mutation(CouponPayload, WRITE_BILLING)
    async def coupon_create(
        self, work: Work, input: Annotated[CouponInput, argument("Its terms.")], id: OwnId = None
    ) -> object:
        """Create a coupon."""
        return await coupon_service.create(work, input, id)

    @mutation(CouponPayload, WRITE_BILLING)
    async def coupon_update(
        self, work: Work, id: Id, input: Annotated[CouponUpdateInput, argument("The changes.")]
    ) -> object:
        """Rename a coupon, or change its metadata."""
        return await coupon_service.update(work, id, input)

    @mutation(CouponPayload, WRITE_BILLING)
    async def coupon_delete(self, work: Work, id: Id) -> object:
        """Stop a coupon from being redeemed. Its existing discounts stay."""
        return await coupon_service.delete(work, id)

    @mutation(CodePayload, WRITE_BILLING)
    async def promotion_code_create(
        self,
        work: Work,
        coupon: Annotated[ID, argument("The coupon that it redeems.")],
        input: Annotated[PromotionCodeInput, argument("The code and its limits.")],
    ) -> object:
        """Create a promotion code."""
        return await code_service.create(work, coupon, input)

    @mutation(CodePayload, WRITE_BILLING)
    async def promotion_code_update(
        self,
        work: Work,
        id: Id,
        input: Annotated[PromotionCodeUpdateInput, argument("The changes.")],
    ) -> object:
        """Switch a promotion code on or off, or change its metadata."""
        return await code_service.update(work, id, input)

    @mutation(CodePayload, WRITE_BILLING)
    async def promotion_code_delete(self, work: Work, id: Id) -> object:
        """Delete a promotion code that nobody has redeemed."""
        return await code_service.delete(work, id)
