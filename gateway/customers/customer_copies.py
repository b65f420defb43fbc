"""Store a batch of customers as a file or Stripe describes them."""

import re
from collections.abc import Sequence
from itertools import chain

from gateway.billing.discounts.kind import remove_unlisted_discount
from gateway.billing.invoices.numbers import skip_own_numbers
from gateway.billing.payment_methods.tables import PaymentMethod
from gateway.billing.tax_ids.kind import HELD_TWICE
from gateway.billing.tax_ids.tables import TaxId
from gateway.customers import accounts, deletion, editing
from gateway.customers.addresses.copies import add_saved_addresses
from gateway.customers.consent import has_same_contact, opt_outs, settle_consent
from gateway.customers.erased_keys import ErasureKey, digests_of, find_erased, keys_of, mark_erased
from gateway.customers.erasure import erase
from gateway.customers.field_paths import value_at
from gateway.customers.identity import (
    CustomerKey,
    customer_by_id,
    customers_by_key,
    lock_all,
    survivor_of,
)
from gateway.customers.merging.moving import TRANSFERS
from gateway.customers.orphans import take_over_from_stripe_id
from gateway.customers.tables import STRIPE, Customer
from gateway.customers.tax_location import ValidateLocation, locate
from gateway.storage.database import Conflict
from gateway.storage.records import Json
from gateway.stripe_link import outbox
from gateway.stripe_link.fields import DEFAULT_METHODS, copy_fields
from gateway.stripe_link.ownership import is_written_through
from gateway.stripe_link.tables import Action
from gateway.writes.copies import Applied, Copy, Erased
from gateway.writes.kinds import Origin, changed
from gateway.writes.problems import Code, Refused, Skipped
from gateway.writes.work import Work

GENERATED_ID = re.compile(r"cus_[A-Za-z0-9]{14}")


class Merged(Skipped):
    def __init__(self, customer: Customer, reason: str) -> None:
        super().__init__(reason)
        self.customer = customer


def _erasure_keys(key: CustomerKey) -> set[ErasureKey]:
    if key.id is None:
        return keys_of(key.external_ids, key.email)
    # An erased customer's own ID finds its tombstone, and another ID means another record.
    return {*keys_of(key.external_ids, None), ("external", STRIPE, key.id)}


class CustomerCopies:
    def __init__(self, work: Work) -> None:
        self._work = work
        self._erased: set[ErasureKey] = set()

    async def prepare(self, keys: Sequence[CustomerKey], others: Sequence[ErasureKey]) -> None:
        await lock_all(self._work, keys)
        every = (each for key in keys for each in _erasure_keys(key))
        self._erased = await find_erased(self._work, chain(every, others))

    def skip_if_erased(self, key: CustomerKey | None, other: ErasureKey | None = None) -> None:
        if self._erased and (other in self._erased or (key and self._erased & _erasure_keys(key))):
            raise Erased

    async def match(
        self, copy: Copy, key: CustomerKey, earlier: Customer | None
    ) -> Customer | None:
        """`earlier` is the customer that the same row led to before."""
        found = await customers_by_key(self._work, key)
        if copy.origin.is_export and key.id is not None:  # its IDs are the gateway's own
            same = next((each for each in found if each.id == key.id), None)
            if same and same.merged_into_id != copy.values.get("merged_into_id"):
                self._check_merge(copy, same)
            return same
        found = found or await self._created_for(copy)
        found = [each for each in found if not each.deleted_at] or found[:1]
        if merged := next((e for e in (earlier, *found) if e and e.merged_into_id), None):
            self._check_merge(copy, merged)
        if len(found) > 1 and not earlier:
            ids = ", ".join(each.id for each in found[:3])
            message = f"Several customers have this email ({ids}). Give the row the ID of one."
            self._work.problems.refuse(Code.AMBIGUOUS, ("email",), message)
        if not found and not earlier:
            self.skip_if_erased(key)
        return found[0] if len(found) == 1 else earlier

    def _check_merge(self, copy: Copy, customer: Customer) -> None:
        """Where the copy and the customer disagree about a merge. A file makes or undoes none."""
        is_erasure = copy.values.get("erased_at")
        if into := customer.merged_into_id:
            if customer.erased_at:
                raise Erased
            is_removal = is_erasure or copy.deleted or copy.values.get("deleted_at")
            raise Merged(
                customer, f"the customer is merged into {into if is_removal else 'another'}"
            )
        if not (customer.deleted_at or is_erasure):
            message = "This customer is merged in the file but not here. Merge it here first."
            self._work.problems.refuse(Code.INVALID_STATE, ("merged_into",), message)

    async def opt_outs_for_survivor(self, copy: Copy, merged: Merged) -> tuple[Customer, Json]:
        """An opt-out holds for the email or phone, whichever record it is made on.

        Raises `Skipped` if the copy has none that the survivor can take.
        """
        if not (given := opt_outs(copy.values)):
            raise merged
        survivor, described = (
            await survivor_of(self._work, merged.customer),
            merged.customer.copied(),
        )
        vars(described).update({n: copy.values[n] for n in copy.values.keys() & {"email", "phone"}})
        if survivor.deleted_at:
            raise merged
        shared = {c: each for c, each in given.items() if has_same_contact(described, survivor, c)}
        unapplied = "an opt-out is not applied, since the survivor has another email or phone"
        if not shared:
            raise Skipped(f"{merged}; {unapplied}")
        self._work.problems.warnings.append(f"{merged}, so only the row's opt-out is read")
        if shared != given:
            self._work.problems.warnings.append(unapplied)
        return survivor, shared

    async def _created_for(self, copy: Copy) -> list[Customer]:
        """The customer that the outbox created this one for, should Stripe's reply not be here."""
        work = self._work
        customer = await work.get(Customer, copy.values.get("local_id"))
        if customer is None or copy.id is None:
            return []
        if customer.stripe_id == copy.id and not work.is_dry_run:
            raise Conflict  # the reply linked it while this work waited for its row
        if customer.stripe_id:
            return []
        if customer.erased_at:
            await mark_erased(work, digests_of(work, [("external", STRIPE, copy.id)]))
        elif not await outbox.waiting_targets(work, customer.id, Action.CREATE):
            return []  # another installation's, or a copy of its metadata
        else:
            customer.external_ids = customer.external_ids | {STRIPE: copy.id}
            work.save(customer)
            await take_over_from_stripe_id(work, customer)
            await outbox.add(work, customer.id, Action.REFRESH)  # the reply may be older than this
        return [customer]

    async def store(self, copy: Copy, customer: Customer | None) -> Applied:
        """Create a customer, or change the one that `match` gave."""
        work = self._work
        if customer is None:
            clock = copy.values.get("test_clock_id")
            customer = await editing.begin(
                work,
                await self._new_id(copy),
                ("id",),
                clock if clock and "\0" not in clock else None,
            )
            work.problems.refuse_any()
            await self._create(customer, copy)
            return Applied(None, customer)
        before, added_tax_ids, added_addresses = work.saved(customer), False, False
        is_deleted = copy.deleted or copy.values.get("deleted_at")
        if copy.values.get("erased_at"):
            await erase(work, customer)
        elif customer.deleted_at:
            if not is_deleted:
                raise Erased if customer.erased_at else Skipped("the customer is deleted here")
        else:
            if is_deleted:
                await accounts.catch_up(work, customer)
            await self._apply(customer, copy)
            work.save(customer)
            added_tax_ids = await self._add_tax_ids(customer, copy)
            added_addresses = await add_saved_addresses(work, customer, copy.saved_addresses)
            if is_deleted:
                await deletion.mark_deleted(work, customer, work.time_of(customer))
                await outbox.empty(work, customer.id)
                work.save(customer)
        return Applied(before, customer, added_tax_ids, added_addresses)

    async def _new_id(self, copy: Copy) -> str | None:
        """One that was made here, and lost by restoring an earlier backup, gets its ID back."""
        work, local_id = self._work, copy.values.get("local_id")
        is_lost = (
            local_id
            and work.backend.settings.writes_to_stripe(work.livemode)
            and GENERATED_ID.fullmatch(local_id)
            and not await customer_by_id(work, local_id)
        )
        return local_id if is_lost and copy.id else copy.id

    async def _create(self, customer: Customer, copy: Copy) -> None:
        work, values = self._work, copy.values
        if values.get("deleted_at"):
            customer.merged_into_id = values.get("merged_into_id")
        await self._apply(customer, copy)
        await self._add_tax_ids(customer, copy)
        if copy.saved_addresses:
            await add_saved_addresses(work, customer, copy.saved_addresses)
        if not copy.origin.is_export:
            editing.fill_in_name(customer)
        customer.version = values.get("version", 1)
        customer.merge_history = values.get("merge_history")
        if deleted_at := values.get("deleted_at") or values.get("erased_at"):
            await deletion.mark_deleted(work, customer, deleted_at)
        elif copy.deleted:
            await deletion.mark_deleted(work, customer, work.time_of(customer))
        if values.get("erased_at"):
            await erase(work, customer, values["erased_at"])
        else:
            work.save(customer)

    async def _apply(self, customer: Customer, copy: Copy) -> None:
        work, before, origin = self._work, customer.copied(), copy.origin
        is_new = work.saved(customer) is None
        copy.fill(customer)
        if copy.id not in (None, customer.id) and (is_new or not before.stripe_id):
            customer.external_ids = customer.external_ids | {STRIPE: str(copy.id)}
        customer.test_clock_id = before.test_clock_id or customer.test_clock_id  # it is for life
        is_writing = work.backend.settings.writes_to_stripe(work.livemode)
        if not is_new and (before.stripe_id or is_writing):
            await self._keep_local_values(before, customer, origin)
        await work.read_clocks([customer])
        await settle_consent(work, before, customer, copy.values, ())
        values = copy.values
        if not is_new and origin.is_export and await self._was_merged_since(before, values):
            work.problems.warnings.append("a merge has moved the balance since, so it is kept")
            customer.balance, customer.currency = before.balance, before.currency
            values = {name: values[name] for name in values.keys() - {"balance", "balances"}}
        has_gained = await editing.apply_billing(
            work,
            before,
            customer,
            values,
            (),
            entry_type="initial" if is_new else "adjustment",
            by_stripe_id=not origin.is_export,
        )
        went_back = customer.next_invoice_sequence < before.next_invoice_sequence
        # An export has the sequence right, also where it began again under a new prefix.
        if (has_gained or went_back) and not origin.is_export:
            await skip_own_numbers(work, customer)
        if not is_new:
            await remove_unlisted_discount(work, customer, origin)
        await work.check(customer, ())
        work.problems.refuse_any()
        await locate(work, customer, ValidateLocation.DEFERRED, ())
        if has_gained or (
            customer.due_at and changed(before, customer, "discount_id", "test_clock_id")
        ):
            await accounts.schedule(work, customer)

    async def _was_merged_since(self, customer: Customer, exported: Json) -> bool:
        """The export's balance would then lose money that has moved, or count it twice."""
        if exported.get("version", customer.version) >= customer.version:
            return False
        since = exported.get("updated") or customer.created
        return any(each.created >= since for each in await self._work.find(TRANSFERS, customer.id))

    async def _keep_local_values(
        self, before: Customer, customer: Customer, origin: Origin
    ) -> None:
        """Those that wait to be sent, and those that Stripe could not have been told."""
        work = self._work
        for entry in await outbox.entries_of(work, customer.id):
            if not (origin.is_reply and entry.action == Action.REFRESH):
                copy_fields(before, customer, entry.fields)
        if before.stripe_id not in (None, before.id):
            customer.created = before.created
        if is_written_through(work, before):
            customer.currency = customer.currency or before.currency
            for field in DEFAULT_METHODS:
                is_cleared = not value_at(customer, field)
                method = await work.get(
                    PaymentMethod, value_at(before, field) if is_cleared else None
                )
                if method and not method.stripe_id:
                    copy_fields(before, customer, [field])

    async def _add_tax_ids(self, customer: Customer, copy: Copy) -> bool:
        """Returns whether any was new."""
        work, start, outer = self._work, self._work.change_count, self._work.problems
        for part in copy.tax_ids:
            try:
                with work.savepoint(outer.waived - {HELD_TWICE}) as problems:
                    part.fill(tax_id := work.new(TaxId, customer_id=customer.id))
                    await work.write(tax_id, ())
                outer.warnings += problems.warnings
            except Refused as refusal:
                if refusal.problems[0].code != Code.TAKEN:
                    outer.warnings.append(f"a tax ID is left out: {refusal.args[0]}")
        return work.change_count > start
