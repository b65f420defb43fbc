"""The arithmetic of an invoice. It reads nothing and writes nothing."""

from dataclasses import dataclass
from decimal import Decimal

from gateway.billing.coupons.tables import Coupon
from gateway.billing.promotion_codes.tables import PromotionCode
from gateway.storage.records import Json
from gateway.writes.fields import SAFE_INTEGER, Fields, Integer, ListOf, Text
from gateway.writes.formats import LONG_TEXT
from gateway.writes.problems import Code, Path, Problems, Waiver

LINE = Fields(
    {
        "description": Text(LONG_TEXT, required=True),
        "unit_amount": Integer(required=True),
        "quantity": Integer(0, 1_000_000_000, default=1),
        "product": Text(255),
    }
)
LINES = ListOf(LINE, most=250, required=True)
TOO_LARGE = Waiver("amounts add up to too much to invoice, and are kept")


@dataclass(frozen=True, slots=True)
class Offer:
    """A discount as the arithmetic sees it."""

    coupon: Coupon
    minimum_amount: int | None = None
    minimum_currency: str | None = None

    @classmethod
    def of(cls, coupon: Coupon, code: PromotionCode | None) -> "Offer":
        limits = code.restrictions if code else {}
        return cls(coupon, limits.get("minimum_amount"), limits.get("minimum_amount_currency"))


def line_amount(unit_amount: int, quantity: int) -> int:
    return unit_amount * quantity


def subtotal_of(lines: list[Json]) -> int:
    return sum(line_amount(line["unit_amount"], line["quantity"]) for line in lines)


def is_too_large(lines: list[Json]) -> bool:
    return sum(abs(subtotal_of([line])) for line in lines) > SAFE_INTEGER


def check_size(lines: list[Json], path: Path, problems: Problems) -> None:
    if not problems.within(path) and is_too_large(lines):
        problems.add(
            Code.INVALID, path, "The amounts add up to too much. Use smaller ones.", TOO_LARGE
        )


def _discount(lines: list[Json], currency: str, offer: Offer) -> int:
    coupon, subtotal = offer.coupon, subtotal_of(lines)
    if offer.minimum_amount and (
        offer.minimum_currency != currency or subtotal < offer.minimum_amount
    ):
        return 0
    products = coupon.applies_to_products
    eligible = subtotal_of([line for line in lines if not products or line["product"] in products])
    base = max(0, min(eligible, subtotal))
    if coupon.percent_off is not None:
        # In integers, and once on the whole: a half rounds up, in the customer's favour.
        numerator, denominator = Decimal(str(coupon.percent_off)).as_integer_ratio()
        return (2 * base * numerator + 100 * denominator) // (200 * denominator)
    amounts = {option["currency"]: option["amount_off"] for option in coupon.currency_options}
    amounts[coupon.currency] = coupon.amount_off
    return min(base, int(amounts.get(currency, 0)))


def price(lines: list[Json], currency: str, offer: Offer | None = None, balance: int = 0) -> Json:
    """An invoice's amounts: the discount comes off first, and then the balance applies."""
    subtotal = subtotal_of(lines)
    discount = _discount(lines, currency, offer) if offer else 0
    total = subtotal - discount
    return {
        "subtotal": subtotal,
        "coupon_id": offer.coupon.id if offer and discount else None,
        "discount_amount": discount,
        "tax_amount": None,
        "total": total,
        "starting_balance": balance,
        "ending_balance": min(0, total + balance),
        "amount_due": max(0, total + balance),
    }
