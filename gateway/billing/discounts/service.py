"""Redeeming a coupon for a customer or for one subscription."""

from collections.abc import Iterable

from dateutil.relativedelta import relativedelta

from gateway.billing.coupons.service import is_spent, is_valid
from gateway.billing.coupons.tables import Coupon, CouponDuration
from gateway.billing.discounts.tables import Discount
from gateway.billing.invoices.pricing import Offer, price
from gateway.billing.invoices.tables import Invoice, InvoiceStatus
from gateway.billing.promotion_codes.tables import PromotionCode
from gateway.billing.subscriptions.tables import Subscription
from gateway.customers.tables import Customer
from gateway.storage.conditions import AnyOf, Compare, Condition, Equal, In
from gateway.storage.database import Reader
from gateway.storage.statements import Select
from gateway.writes.fields import Changes, check_text
from gateway.writes.problems import Code, Path
from gateway.writes.work import Stored, Work

Holder = Customer | Subscription


async def remove_discount(work: Work, holder: Holder) -> None:
    if holder.discount_id:
        for discount in await work.lock_all(Discount, Equal(id=holder.discount_id)):
            await work.remove(discount, "customer.discount.deleted")
        holder.discount_id = None


async def end_discount(work: Work, holder: Holder) -> None:
    """Remove one whose time is over. The drafts of the periods that it covered keep its terms."""
    terms = await offers(work.transaction, Equal(livemode=work.livemode), [holder.discount_id])
    for discount, offer in terms.values():
        waiting = Equal(customer_id=holder.owner_id, status=InvoiceStatus.DRAFT, coupon_id=None)
        for draft in await work.lock_all(
            Invoice, waiting & Compare("period_end", ">", discount.start)
        ):
            in_time = not discount.end or (draft.period_start or discount.end) < discount.end
            if in_time and await _would_take(work, draft, holder):
                vars(draft).update(price(draft.lines, draft.currency, offer))
                await work.save(draft, "invoice.updated")
                if draft.coupon_id and offer.coupon.duration == CouponDuration.ONCE:
                    break
    await remove_discount(work, holder)


async def _would_take(work: Work, draft: Invoice, holder: Holder) -> bool:
    if isinstance(holder, Subscription):
        return draft.subscription_id == holder.id
    its_own = Equal(
        livemode=work.livemode, customer_id=holder.id, subscription_id=draft.subscription_id
    )
    return not await work.transaction.exists(Discount, its_own)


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
    coupons = await work.lock_all(Coupon, Equal(id=code.coupon_id if code else wanted))
    if not coupons or coupons[0].deleted_at:
        return problems.add(Code.NOT_FOUND, path, "There is no such coupon.")
    return await _redeem(work, holder, coupons[0], code, path)


async def _find_code(work: Work, holder: Holder, text: str) -> PromotionCode | None:
    spelt = AnyOf([Equal(code_key=text.strip().lower()), Equal(id=text)])
    theirs = AnyOf([Equal(customer_id=None), Equal(customer_id=holder.owner_id)])
    found = await work.lock_all(PromotionCode, spelt & theirs & Equal(active=True))
    return found[0] if found else None


async def _redeem(
    work: Work, holder: Holder, coupon: Coupon, code: PromotionCode | None, path: Path
) -> None:
    terms = {"coupon_id": coupon.id, "promotion_code_id": code.id if code else None}
    mode = Equal(livemode=work.livemode)
    if holder.discount_id and await work.transaction.exists(
        Discount, mode & Equal(id=holder.discount_id, **terms)
    ):
        return  # it has this very discount, so nothing is redeemed again
    if not is_valid(coupon, work.now) or (code and is_spent(code, code.expires_at, work.now)):
        work.problems.add(Code.INVALID_STATE, path, "This offer has expired or is used up.")
    elif code and code.restrictions["first_time_transaction"]:
        paid = mode & Equal(customer_id=holder.owner_id, status=InvoiceStatus.PAID)
        if await work.transaction.exists(Invoice, paid):
            work.problems.add(Code.INVALID_STATE, path, "This code is for a first purchase only.")

    await remove_discount(work, holder)
    for redeemed, event in ((coupon, "coupon.updated"), (code, "promotion_code.updated")):
        if redeemed:
            redeemed.times_redeemed += 1
            await work.save(redeemed, event)
    months = coupon.duration_in_months
    discount = work.new(
        Discount,
        customer_id=holder.owner_id,
        subscription_id=holder.id if isinstance(holder, Subscription) else None,
        start=work.now,
        end=work.now + relativedelta(months=months) if months else None,
        **terms,
    )
    holder.discount_id = discount.id
    work.insert(discount, "customer.discount.created")


async def offers(
    reader: Reader, mode: Condition, discount_ids: Iterable[str | None]
) -> dict[str | None, tuple[Discount, Offer]]:
    """Each discount with its terms, by ID, in three statements at most."""

    async def by_id(model: type[Stored], ids: Iterable[str | None]) -> dict[str | None, Stored]:
        wanted = list({id for id in ids if id})
        found = await reader.select(Select(model, mode & In("id", wanted))) if wanted else []
        return {record.id: record for record in found}

    discounts = (await by_id(Discount, discount_ids)).values()
    coupons = await by_id(Coupon, (each.coupon_id for each in discounts))
    codes = await by_id(PromotionCode, (each.promotion_code_id for each in discounts))
    terms: dict[str | None, tuple[Discount, Offer]] = {}
    for discount in discounts:
        code = codes.get(discount.promotion_code_id)
        limits = code.restrictions if code else {}
        minimum = limits.get("minimum_amount"), limits.get("minimum_amount_currency")
        terms[discount.id] = discount, Offer(coupons[discount.coupon_id], *minimum)
    return terms
