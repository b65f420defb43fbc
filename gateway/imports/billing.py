"""Store a batch of one kind of billing object. Their customers may come later, or never."""

from typing import Any

from gateway.billing.coupons.tables import Coupon
from gateway.billing.discounts.service import remove_discount
from gateway.billing.discounts.tables import Discount
from gateway.billing.erasure import depersonalize, outlives_erasure
from gateway.billing.invoices.tables import Invoice, InvoiceStatus
from gateway.billing.payment_methods.service import refuse_card_numbers
from gateway.billing.payment_methods.tables import PaymentMethod
from gateway.billing.promotion_codes.tables import PromotionCode
from gateway.billing.subscriptions.tables import Subscription
from gateway.billing.tax_ids.tables import TaxId
from gateway.customers.tables import Customer
from gateway.imports import keys, owned
from gateway.imports.batch import ERASED, Batch, Group
from gateway.imports.holdings import Holdings, default_ids
from gateway.imports.merging import merge, set_times
from gateway.imports.records import ImportRecord, Skipped
from gateway.imports.results import RecordResult, Result
from gateway.storage.conditions import Equal
from gateway.storage.records import CustomId, Object
from gateway.test_clocks.tables import TestClock
from gateway.writes.ids import type_by_prefix
from gateway.writes.problems import Code


class BillingBatch(Batch):
    async def prepare(self, groups: list[Group]) -> None:
        items = [item for group in groups for item in group]
        model, ids = items[0].model, [item.id for item in items]
        await self.prepare_common(groups)
        await self.find_erased(("object", str(id)) for id in ids)
        numbers = [item.values.get("number") for item in items]
        # Customers are locked before what they own, as in every other write.
        owner_ids = [
            item.values.get(name) for item in items for name in ("customer_id", "detached_from")
        ]
        owner_ids += [each.owner_id for each in await self.read(model, "id", ids)]
        prefixes = [number.rpartition("-")[0] for number in numbers if number]
        self._numbering = [
            each.id for each in await self.read(Customer, "invoice_prefix", prefixes, ("id",))
        ]
        self._owners = await self.lock(Customer, "id", [*owner_ids, *self._numbering])
        self._stored = await self.lock(model, "id", ids)
        self._numbers = {
            each.number: each.id
            for each in await self.read(Invoice, "number", numbers, ("id", "number"))
        }
        self._discounts: dict[str, Discount] = {}  # by what holds each
        if model in (Discount, Subscription):
            for each in (await self.lock(Discount, "customer_id", owner_ids)).values():
                self._discounts[each.subscription_id or each.customer_id] = each
        self._touched: set[str | None] = set()
        self._native = all(item.is_export for item in items)

    async def store(self, group: Group, outcome: RecordResult) -> None:
        work, last = self.work, group[-1]
        stored = self._stored.get(last.id)
        outcome.id = last.id
        # A deleted coupon is kept, since discounts made from it go on.
        if last.deleted and (stored or last.model is not Coupon):
            await self._remove(last, stored, outcome)
            return
        if not stored:
            self.require_free_id(last)
        record = stored.copied() if stored else work.new(last.model)
        record.id = str(last.id)
        for item in group:
            outcome.item = item
            if item.model is PaymentMethod:
                refuse_card_numbers(record.id, item.values, (), work.problems)
            merge(record, item, outcome.warnings)
            set_times(record, item, is_new=not stored)
        if last.deleted:
            record.deleted_at = work.now
        if stored and stored.owner_id and record.owner_id not in (stored.owner_id, None):
            work.problems.refuse(
                Code.TAKEN, ("customer",), f"This {record.noun} belongs to another customer here."
            )
        owner = self._owners.get(record.owner_id or (stored.owner_id if stored else None))
        owned.adjust(record, stored, owner, outcome.warnings)
        self._respect_erasure(record, stored, owner, last)
        await self._connect(record, stored, last)

        if stored:
            before, event = stored.copied(), owned.event_for(record, stored)
            vars(stored).update(vars(record))
            if stored.owner_id and not before.owner_id:
                await work.adopt_history(stored)
            await self.save(before, stored, event, outcome)
        else:
            work.insert(record, owned.event_for(record, None))
            outcome.result = Result.NEW
        if outcome.result != Result.UNCHANGED:
            self._touched.update([record.owner_id, *self._numbering])

    def _respect_erasure(
        self, record: Object, stored: Any, owner: Customer | None, item: ImportRecord
    ) -> None:
        erased = owner and owner.erased_at
        if (erased and not outlives_erasure(record)) or (
            not erased and self.any_erased([("object", record.id)])
        ):
            raise Skipped(ERASED)
        if erased:
            depersonalize(record)
            if isinstance(record, Invoice) and not stored and not item.is_export:
                record.customer_details = None

    async def _connect(self, record: Object, stored: Any, item: ImportRecord) -> None:
        """See to what the record refers to, and to what refers to it."""
        work = self.work
        if isinstance(record, Invoice) and self._numbers.get(record.number, record.id) != record.id:
            work.problems.refuse(
                Code.TAKEN, ("number",), f"Invoice {self._numbers[record.number]} has this number."
            )
        if isinstance(record, TestClock) and work.livemode:
            work.problems.refuse(Code.INVALID_STATE, (), "Test clocks exist in test mode only.")
        if isinstance(record, Discount | PromotionCode):
            await self._require_coupon(record.coupon_id)
        if isinstance(record, Discount) and not stored:
            await self._hand_over(record, item)
        if isinstance(record, Subscription):
            discount = self._discounts.get(record.id)
            record.discount_id = discount.id if discount else None
            if (
                discount
                and stored
                and item.values.get("no_discount")
                and not self.staging.is_claimed(keys.discount_claim(record.id))
            ):
                await remove_discount(work, record)

    async def _hand_over(self, discount: Discount, item: ImportRecord) -> None:
        """A customer or subscription has one discount here: the latest."""
        work, holder = self.work, discount.subscription_id or discount.customer_id
        if discount.end and discount.end <= work.now and not item.is_export:
            raise Skipped("the discount has ended")
        if earlier := self._discounts.get(holder):
            if (earlier.start, earlier.id) > (discount.start, discount.id) and not item.version:
                raise Skipped("a later discount takes its place")
            await work.remove(earlier, "customer.discount.deleted")
        self._discounts[holder] = discount
        await self._link(discount, discount.id)

    async def _link(self, discount: Discount, id: str | None) -> None:
        for subscription in (
            await self.lock(Subscription, "id", [discount.subscription_id])
        ).values():
            subscription.discount_id = id
            await self.work.save(subscription, "customer.subscription.updated")

    async def _require_coupon(self, id: str) -> None:
        """Until the coupon arrives, a deleted one with no terms stands in for it."""
        work = self.work
        if not await work.transaction.exists(Coupon, Equal(livemode=work.livemode, id=id)):
            if (type_by_prefix(id) or Coupon) is not Coupon or await self.read(
                CustomId, "id", [id]
            ):
                work.problems.refuse(Code.TAKEN, ("coupon",), "This ID belongs to no coupon.")
            coupon = work.new(Coupon, deleted_at=work.now)
            coupon.id = id
            work.insert(coupon, None)

    async def _remove(self, item: ImportRecord, stored: Any, outcome: RecordResult) -> None:
        work, outcome.result = self.work, Result.UNCHANGED
        if stored is None:
            return
        before = stored.copied()
        self._touched.add(stored.owner_id)
        if isinstance(stored, Coupon):
            stored.deleted_at = stored.deleted_at or work.now
        elif isinstance(stored, PaymentMethod):
            stored.customer_id, stored.detached_from = None, stored.owner_id
        elif isinstance(stored, TaxId | Discount) or (
            isinstance(stored, Invoice) and stored.status == InvoiceStatus.DRAFT
        ):
            if isinstance(stored, Discount):
                if (
                    self._discounts.get(holder := stored.subscription_id or stored.customer_id)
                    is not stored
                ):
                    return  # its successor is in this batch, and has removed it
                del self._discounts[holder]
                await self._link(stored, None)
            await work.remove(stored, owned.event_for(stored, stored, removed=True))
            outcome.result, outcome.changed = Result.CHANGED, ["deleted"]
            return
        else:
            raise Skipped(f"such a {stored.noun} is never deleted here")
        await self.save(before, stored, owned.event_for(stored, before), outcome)

    async def finish(self) -> None:
        customers = [each for id, each in self._owners.items() if id in self._touched]
        holdings = Holdings(self)
        await holdings.read(
            [each.id for each in customers],
            [each.invoice_prefix for each in customers],
            [id for each in customers for id in default_ids(each)],
        )
        for customer in customers:
            holdings.settle(customer, customer.balances, "migration")
            await holdings.reconcile(customer, is_export=self._native)
            await self.work.save(customer, "customer.updated")
