"""Store a batch of customers."""

from gateway.billing.discounts.service import remove_discount
from gateway.billing.subscriptions.service import cancel_all
from gateway.billing.tax_ids.tables import TaxId
from gateway.customers import deletion
from gateway.customers.editing import EXTERNAL_ID_TAKEN, PREFIX_TAKEN, name_of
from gateway.customers.emails import claim_email
from gateway.customers.erasure import clear_history, erase
from gateway.customers.fields import draw_invoice_prefix
from gateway.customers.tables import Customer
from gateway.imports import keys
from gateway.imports.batch import ERASED, Batch, Group, Trial
from gateway.imports.holdings import Holdings, default_ids
from gateway.imports.matching import Matches
from gateway.imports.merging import merge, set_times
from gateway.imports.owned import normalize_tax_id
from gateway.imports.records import ImportRecord, Skipped, invalid
from gateway.imports.results import RecordResult, Result
from gateway.storage.conditions import Equal
from gateway.storage.records import Json
from gateway.writes.problems import Code, MapKey, Refused

_BLANK = Customer()


class CustomerBatch(Batch):
    async def prepare(self, groups: list[Group]) -> None:
        self._matches, self._holdings = Matches(self), Holdings(self)
        await self._matches.read(groups)
        stored, given = (
            self._matches.customers.values(),
            [item.values for group in groups for item in group],
        )
        # Drawn here and looked up with the rest: among a million, some batches would collide.
        self._spare_prefixes = [draw_invoice_prefix() for _ in range(len(groups) + 8)]
        prefixes = [each.get("invoice_prefix") for each in given]
        taken = await self.read(
            Customer, "invoice_prefix", [*prefixes, *self._spare_prefixes], ("invoice_prefix",)
        )
        self._prefixes = {each.invoice_prefix for each in taken}
        await self._holdings.read(
            [*filter(None, (group[0].id for group in groups)), *(each.id for each in stored)],
            [*prefixes, *(each.invoice_prefix for each in stored)],
            [
                *(each.get("default_source_id") for each in given),
                *(
                    (each.get("invoice_settings") or {}).get("default_payment_method_id")
                    for each in given
                ),
                *(id for each in stored for id in default_ids(each)),
            ],
        )

    async def store(self, group: Group, outcome: RecordResult) -> None:
        work, last = self.work, group[-1]
        last.deleted = any(item.deleted for item in group)
        stored = self._matches.find(last)
        if stored:
            outcome.id = stored.id
            if last.id is None and self.staging.has_key(keys.id_key(Customer, stored.id)):
                message = f"Another row is about the same customer, {stored.id}. Merge the two."
                work.problems.refuse(Code.AMBIGUOUS, (), message)
            if await self._is_settled(stored, last, outcome):
                return
        else:
            self.require_free_id(last)
        customer = stored.copied() if stored else work.new(Customer)
        outcome.id = customer.id = last.id or customer.id
        balances = customer.balances
        for item in group:
            outcome.item, currency = item, customer.currency
            merge(customer, item, outcome.warnings)
            set_times(customer, item, is_new=not stored)
            balances = self._balances(customer, item, balances, currency)
        await self._claim(stored or _BLANK, customer, outcome)

        if stored:
            await self._update(stored, customer, balances, outcome)
        else:
            outcome.result = Result.NEW
            outcome.shares_email = keys.email_key(last) in self._matches.by_email
            if not isinstance(work, Trial):
                await self._create(customer, balances, outcome.item)
        await self._add_tax_ids(customer, group, outcome)
        if digest := self._matches.row_marks.get(id(last)):
            await self.mark(digest, {"customer": customer.id})

    async def _is_settled(
        self, stored: Customer, item: ImportRecord, outcome: RecordResult
    ) -> bool:
        """Whether there is nothing to merge into this customer."""
        outcome.result = Result.UNCHANGED
        if item.values.get("erased_at") and not stored.erased_at:
            await erase(self.work, stored)
            outcome.result, outcome.changed = Result.CHANGED, ["erased_at"]
        elif stored.deleted_at and not (item.deleted or item.values.get("deleted_at")):
            raise Skipped(ERASED if stored.erased_at else "the customer is deleted here")
        by_email = stored.email_key and stored.email_key == keys.email_key(item)
        return bool(stored.deleted_at) or (
            not by_email and self._matches.imported_before(item) is stored
        )

    def _balances(
        self, customer: Customer, item: ImportRecord, held: dict[str, int], currency: str | None
    ) -> dict[str, int]:
        given = item.values
        if "available" in given:
            customer.cash_balance = customer.cash_balance | {"available": given["available"]}
        if "balances" in given:
            held = given["balances"]
        elif customer.currency != currency and held.get(currency or ""):
            if "balance" not in given:
                raise invalid(
                    ("currency",), "Give the balance too: it is not zero in the old currency."
                )
            held = held | {str(currency): 0}
        if given.get("balance") and not customer.currency:
            customer.currency = self.work.backend.settings.default_currency
        if "balance" in given and customer.currency:
            held = held | {customer.currency: given["balance"]}
        return held

    async def _claim(self, before: Customer, customer: Customer, outcome: RecordResult) -> None:
        problems, owners = self.work.problems, self._matches.by_external_id
        await claim_email(self.work, before, customer, ("email",))
        for known_as in customer.external_ids.items():
            if owners.get(known_as, customer.id) != customer.id:
                problems.add(Code.TAKEN, ("external_ids", MapKey(known_as[0])), EXTERNAL_ID_TAKEN)
        if (
            customer.invoice_prefix != before.invoice_prefix
            and customer.invoice_prefix in self._prefixes
        ):
            if outcome.item.lenient:
                outcome.warnings.append(
                    "another customer has the invoice prefix, so it is not used"
                )
            else:
                problems.add(Code.TAKEN, ("invoice_prefix",), PREFIX_TAKEN)
            customer.invoice_prefix = before.invoice_prefix
        problems.refuse_any()
        while not customer.invoice_prefix and not outcome.item.values.get("erased_at"):
            drawn = self._spare_prefixes.pop() if self._spare_prefixes else draw_invoice_prefix()
            customer.invoice_prefix = None if drawn in self._prefixes else drawn
        self._prefixes.add(customer.invoice_prefix)
        owners.update(dict.fromkeys(customer.external_ids.items(), customer.id))

    async def _create(
        self, customer: Customer, balances: dict[str, int], item: ImportRecord
    ) -> None:
        work, given = self.work, item.values
        if not item.is_export:
            customer.name = name_of(customer)
        customer.version, customer.erased_at = given.get("version", 1), given.get("erased_at")
        customer.deleted_at = (
            given.get("deleted_at") or customer.erased_at or (work.now if item.deleted else None)
        )
        if customer.deleted_at and self._holdings.has_timers(customer):
            await cancel_all(work, customer)
        self._holdings.settle(customer, balances, "initial")
        await self._holdings.reconcile(customer, is_export=item.is_export)
        work.insert(customer, "customer.deleted" if customer.deleted_at else "customer.created")
        if customer.erased_at:
            await clear_history(work, customer)

    async def _update(
        self, stored: Customer, merged: Customer, balances: dict[str, int], outcome: RecordResult
    ) -> None:
        work, item, before = self.work, outcome.item, stored.copied()
        vars(stored).update(vars(merged))
        self._holdings.settle(stored, balances, "adjustment")
        await self._holdings.reconcile(stored, is_export=item.is_export or not item.whole)
        if (
            item.values.get("no_discount")
            and stored.discount_id
            and not self.staging.is_claimed(keys.discount_claim(stored.id))
        ):
            await remove_discount(work, stored)
        await self.save(before, stored, "customer.updated", outcome)
        if item.deleted or item.values.get("deleted_at"):
            await deletion.delete(work, stored.id)
            outcome.result, outcome.changed = Result.CHANGED, [*outcome.changed, "deleted_at"]

    async def _add_tax_ids(self, customer: Customer, group: Group, outcome: RecordResult) -> None:
        """Those that came with no ID of their own."""
        work = self.work
        wanted: list[Json] = [each for item in group for each in item.values.get("tax_ids", ())]
        for given in wanted:
            tax_id = work.new(TaxId)
            item = ImportRecord(TaxId, None, given | {"customer_id": customer.id}, lenient=True)
            try:
                merge(tax_id, item, outcome.warnings)
            except Refused as refusal:
                outcome.warnings.append(f"a tax ID is left out: {refusal.args[0]}")
                continue
            normalize_tax_id(tax_id, outcome.warnings)
            same = Equal(
                livemode=work.livemode,
                customer_id=customer.id,
                type=tax_id.type,
                value=tax_id.value,
            )
            if not await work.transaction.exists(TaxId, same):
                work.insert(tax_id, "customer.tax_id.created")
                if outcome.result != Result.NEW:
                    outcome.result, outcome.changed = Result.CHANGED, [*outcome.changed, "tax_ids"]
