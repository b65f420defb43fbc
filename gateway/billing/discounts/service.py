"""Redeem a coupon, find the discount for an invoice, and end one."""

from dateutil.relativedelta import relativedelta

from gateway.billing.coupons.service import is_spent, is_valid
from gateway.billing.coupons.tables import Coupon, CouponDuration
from gateway.billing.discounts.kind import OF_CUSTOMER, Holder, held_by, holder_of, remove_discount
from gateway.billing.discounts.tables import Discount
from gateway.billing.invoices.pricing import Offer, is_too_large, price
from gateway.billing.invoices.tables import Invoice, InvoiceStatus
from gateway.billing.promotion_codes.kind import BY_SPELLING
from gateway.billing.promotion_codes.tables import PromotionCode
from gateway.billing.subscriptions.tables import Subscription
from gateway.storage.buffer import Lookup
from gateway.storage.conditions import Equal, In
from gateway.writes.fields import Changes, check_text
from gateway.writes.problems import Code, Path
from gateway.writes.work import Work

_DRAFTS = Lookup(Invoice, "customer_id", Equal(status=InvoiceStatus.DRAFT), expected=lambda _: ())
_BILLED = Lookup(
    Invoice,
    "customer_id",
    In("status", [InvoiceStatus.OPEN, InvoiceStatus.PAID, InvoiceStatus.UNCOLLECTIBLE]),
    lock=False,
    columns=("status",),
)


async def offer_of(work: Work, discount: Discount) -> Offer:
    coupon = await work.get(Coupon, discount.coupon_id, lock=False)
    assert coupon  # its row is never removed
    return Offer.of(coupon, await work.get(PromotionCode, discount.promotion_code_id, lock=False))


def _began_in_time(discount: Discount, invoice: Invoice) -> bool:
    return invoice.period_end is None or discount.start < invoice.period_end


async def discount_for(work: Work, invoice: Invoice) -> Discount | None:
    """Its subscription's goes before its customer's."""
    for subscription_id in (invoice.subscription_id, None):
        for discount in await held_by(work, invoice.customer_id, subscription_id):
            if _began_in_time(discount, invoice):
                return discount
    return None


async def end_discount(work: Work, discount: Discount) -> None:
    """Remove one whose time is over. The drafts of the periods that it covered keep its terms."""
    offer = await offer_of(work, discount)
    for draft in await work.find(_DRAFTS, discount.customer_id):
        if not draft.period_end or draft.coupon_id or is_too_large(draft.lines):
            continue
        in_time = not discount.end or (draft.period_start or discount.end) < discount.end
        if in_time and await discount_for(work, draft) is discount:
            vars(draft).update(price(draft.lines, draft.currency, offer))
            work.save(draft)
            if draft.coupon_id and offer.coupon.duration == CouponDuration.ONCE:
                break
    work.remove(discount)
    if (holder := await holder_of(work, discount)) and holder.discount_id == discount.id:
        holder.discount_id = None


async def apply_discount(work: Work, holder: Holder, given: Changes, path: Path) -> None:
    """Act on `coupon` and `promotion_code`: a value replaces the discount, and null removes it."""
    named = [name for name in ("coupon", "promotion_code") if given.get(name)]
    if not named:
        if "coupon" in given or "promotion_code" in given:
            await remove_discount(work, holder)
        return None
    path, wanted, problems = (*path, named[-1]), given[named[-1]], work.problems
    if len(named) > 1:
        return problems.add(Code.INVALID, path, "Give a coupon or a promotion code, not both.")
    if not check_text(wanted, 500, path, problems):
        return None
    code = await _find_code(work, holder, wanted) if named == ["promotion_code"] else None
    if named == ["promotion_code"] and code is None:
        return problems.add(Code.NOT_FOUND, path, "There is no such active promotion code.")
    coupon = await work.get(Coupon, code.coupon_id if code else wanted)
    if not coupon or coupon.deleted_at:
        return problems.add(Code.NOT_FOUND, path, "There is no such coupon.")
    return await _redeem(work, holder, coupon, code, path)


async def _find_code(work: Work, holder: Holder, text: str) -> PromotionCode | None:
    spelt = await work.find(BY_SPELLING, text.strip().lower())
    for code in (*spelt, None if spelt else await work.get(PromotionCode, text)):
        if code and code.active and code.customer_id in (None, holder.owner_id):
            return code
    return None


async def _is_first_purchase(work: Work, holder: Holder, coupon: Coupon) -> bool:
    """Not once anything is billed, or another first purchase is on its way."""
    customer_id = str(holder.owner_id)
    for other in await work.find(OF_CUSTOMER, customer_id):
        code = await work.get(PromotionCode, other.promotion_code_id, lock=False)
        if other.id != holder.discount_id and code and code.restrictions["first_time_transaction"]:
            return False
    if await work.find(_BILLED, customer_id):
        return False
    return all(draft.coupon_id != coupon.id for draft in await work.find(_DRAFTS, customer_id))


async def _redeem(
    work: Work, holder: Holder, coupon: Coupon, code: PromotionCode | None, path: Path
) -> None:
    code_id, now = code.id if code else None, work.time_of(work.customer(holder.owner_id))
    current = await work.get(Discount, holder.discount_id)
    if current and (current.coupon_id, current.promotion_code_id) == (coupon.id, code_id):
        return  # it has this very discount, so nothing is redeemed again
    is_restricted = code and code.restrictions["first_time_transaction"]
    if not is_valid(coupon, now) or (code and is_spent(code, code.expires_at, now)):
        work.problems.add(Code.INVALID_STATE, path, "This offer has expired or is used up.")
    elif is_restricted and not await _is_first_purchase(work, holder, coupon):
        work.problems.add(Code.INVALID_STATE, path, "This code is for a first purchase only.")

    await remove_discount(work, holder)
    for redeemed in (coupon, code):
        if redeemed:
            redeemed.times_redeemed += 1
            work.save(redeemed)
    months = coupon.duration == CouponDuration.REPEATING and coupon.duration_in_months
    discount = work.new(
        Discount,
        customer_id=holder.owner_id,
        subscription_id=holder.id if isinstance(holder, Subscription) else None,
        coupon_id=coupon.id,
        promotion_code_id=code_id,
        start=now,
        end=now + relativedelta(months=months) if months else None,
    )
    holder.discount_id = discount.id
    work.save(discount)
