from collections.abc import Sequence
from datetime import datetime
from functools import partial

from gateway.billing.coupons.tables import Coupon, CouponDuration
from gateway.billing.discounts.tables import Discount
from gateway.billing.invoices.tables import Invoice
from gateway.billing.promotion_codes.tables import PromotionCode
from gateway.storage.buffer import Lookup
from gateway.storage.conditions import Compare, Equal, Present
from gateway.writes.fields import Fields, Integer, ListOf, Map, Text, Value
from gateway.writes.formats import COUNTER, CURRENCY, REQUIRED_CURRENCY, TIME
from gateway.writes.ids import is_free
from gateway.writes.kinds import Export, Kind, Origin, changed
from gateway.writes.problems import Code, Path, Skipped, Waiver
from gateway.writes.work import Work

MAX_REDEMPTIONS = Integer(1, 1_000_000_000)
CURRENCY_OPTION = Fields({"currency": REQUIRED_CURRENCY, "amount_off": Integer(1, required=True)})
COUPON_LABELS = Fields({"name": Text(40), "metadata_": Map()})
COUPON = Fields(
    {
        "percent_off": Value(float),
        "amount_off": Integer(1),
        "currency": CURRENCY,
        "currency_options": ListOf(CURRENCY_OPTION, most=50),
        "applies_to_products": ListOf(Text(255), most=100),
        "duration": Value(CouponDuration, default=CouponDuration.ONCE),
        "duration_in_months": Integer(1, 1200),
        "max_redemptions": MAX_REDEMPTIONS,
        "redeem_by": Value(datetime),
        **COUPON_LABELS.rules,
    }
)

PERCENT_AND_AMOUNT = Waiver("a coupon has both a percentage and an amount; the percentage counts")
UNUSED_TERM = Waiver("a coupon has a currency or a number of months that does not apply to it")
_RETIRED = Lookup(Coupon, "stripe_id", Present("deleted_at"), lock=False, expected=lambda _: ())
_TERMS = (
    "percent_off",
    "amount_off",
    "currency",
    "currency_options",
    "duration",
    "duration_in_months",
)


def has_terms(coupon: Coupon) -> bool:
    return coupon.percent_off is not None or coupon.amount_off is not None


class CouponKind(Kind[Coupon]):
    table = Coupon
    export = Export.ALWAYS
    stripe_name = "coupon"
    fields = COUPON.plus(times_redeemed=COUNTER, deleted_at=TIME)
    import_order = 20
    referenced_by = "coupon_id"
    event_prefix = "coupon"

    def events(self, before: Coupon | None, after: Coupon | None) -> Sequence[str]:
        is_deletion = before and after and after.deleted_at and not before.deleted_at
        return super().events(before, None if is_deletion else after)

    async def check(self, work: Work, before: Coupon | None, record: Coupon, path: Path) -> None:
        if not changed(before, record, *_TERMS) or (record.deleted_at and not has_terms(record)):
            return
        check, percent, amount = work.problems.checker(path), record.percent_off, record.amount_off
        either = "Give either percentOff or amountOff."
        check(has_terms(record), "percent_off", either)
        check(percent is None or amount is None, "percent_off", either, waiver=PERCENT_AND_AMOUNT)
        check(
            percent is None or 0 < percent <= 100, "percent_off", "Use more than 0 and at most 100."
        )
        check(
            not amount or record.currency, "currency", "Give the amount's currency.", Code.REQUIRED
        )
        unused = partial(check, waiver=UNUSED_TERM)
        unused(amount or not record.currency, "currency", "Leave this out of a percentage coupon.")
        unused(
            amount or not record.currency_options, "currency_options", "These need an amountOff."
        )
        repeats, months = record.duration == CouponDuration.REPEATING, record.duration_in_months
        check(months or not repeats, "duration_in_months", "Say how many months.", Code.REQUIRED)
        unused(repeats or not months, "duration_in_months", "Give months only with REPEATING.")

    async def receive(
        self, work: Work, before: Coupon | None, record: Coupon, origin: Origin
    ) -> None:
        if before and record.stripe_id and has_terms(before) and has_terms(record):
            if before.stripe_id and record.created > before.created:
                for name in ("applies_to_products", "currency_options"):  # events hide these
                    if not origin.is_fetched and not changed(before, record, name):
                        setattr(record, name, [])
                return _retire(work, before, record)
            retired = [
                each for each in await work.find(_RETIRED, record.id) if each.id != record.id
            ]
            if record.created < before.created and retired:
                raise Skipped("a later coupon has its ID")
        if before:
            record.times_redeemed = max(record.times_redeemed, before.times_redeemed)
            if has_terms(before):  # and so it is no stand-in
                record.deleted_at = before.deleted_at or record.deleted_at
        return None

    async def delete(self, work: Work, record: Coupon) -> None:
        """The row stays for the discounts and invoices that refer to it."""
        record.deleted_at = record.deleted_at or work.now
        await work.write(record, ())


def _retire(work: Work, old: Coupon, new: Coupon) -> None:
    """Stripe lets a deleted coupon's ID be used again. What had the old terms keeps them."""
    values = {
        name: value for name, value in vars(old).items() if name not in ("seq", "id", "livemode")
    }
    retired = work.new(Coupon, **values | {"deleted_at": old.deleted_at or new.created})
    work.save(retired, silent=True)
    theirs = Equal(livemode=work.livemode, coupon_id=old.id)
    for table, since in ((Discount, "start"), (Invoice, "created"), (PromotionCode, "created")):
        work.change_at_commit(
            table, theirs & Compare(since, "<", new.created), {"coupon_id": retired.id}
        )


async def coupon_at(work: Work, id: str, moment: datetime) -> str:
    """The ID here of the coupon that had this one in Stripe at that time."""
    await ensure_coupon(work, id)
    coupon = await work.get(Coupon, id)
    if coupon and coupon.stripe_id and coupon.created > moment:
        earlier = [each for each in await work.find(_RETIRED, id) if each.created <= moment]
        return earlier[-1].id if earlier else id
    return id


async def ensure_coupon(work: Work, id: str) -> None:
    """Until an imported record's coupon arrives, a deleted one with no terms stands in for it."""
    if not await work.get(Coupon, id):
        if not await is_free(work, Coupon, id):
            work.problems.refuse(Code.TAKEN, ("coupon",), "This ID belongs to no coupon.")
        work.save(work.new(Coupon, id, deleted_at=work.now), silent=True)
