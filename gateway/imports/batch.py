"""Hand a batch of one kind of import record to the write path, and note each one's result."""

import asyncio
from abc import ABC, abstractmethod
from functools import cache, partial

from gateway.billing.tax_ids.tables import TaxId
from gateway.customers.customer_copies import CustomerCopies
from gateway.customers.identity import CustomerKey, customer_by_id
from gateway.customers.owned_copies import OwnedCopies
from gateway.customers.tables import Customer
from gateway.imports import keys, versions
from gateway.imports.filling import fill
from gateway.imports.marks import Marks
from gateway.imports.records import FETCHED, Group, ImportRecord
from gateway.imports.results import RecordResult, Result
from gateway.imports.staged import Contents, StagedRecords
from gateway.imports.waivers import waived_for
from gateway.storage.records import Json, Object
from gateway.stripe_link import outbox
from gateway.stripe_link.tables import Action
from gateway.test_clocks.tables import TestClock
from gateway.writes.copies import ERASED, Applied, Copy
from gateway.writes.kinds import Origin, kind_of
from gateway.writes.problems import Code, Refused, Skipped
from gateway.writes.work import Work

_REPEATED_ID = "an earlier row has the same ID; where both have a value, the later counts"
_NO_CLOCK = "its test clock is not here; it lives in real time until that arrives"
_NO_CUSTOMER = "its customer is not here; it is kept for when that customer arrives"


class Batch(ABC):
    def __init__(self, work: Work, staged: Contents, groups: list[Group]) -> None:
        self._work = work
        self._staged = staged
        self._groups = groups
        self._versions = Marks(work, in_turn=True)

    @abstractmethod
    async def _prepare(self) -> None: ...

    @abstractmethod
    async def _apply(self, copy: Copy, last: ImportRecord, outcome: RecordResult) -> Applied: ...

    async def store(self) -> list[RecordResult]:
        self._work.expect(
            {**item.values, "id": item.id} for group in self._groups for item in group
        )
        await self._versions.load(filter(None, map(versions.version_key, self._groups)))
        await self._prepare()
        outcomes = []
        for count, whole_group in enumerate(self._groups):
            if count % 25 == 0:
                await asyncio.sleep(0)  # for the batch before, and for a server's requests
            group = await self._without_stale(whole_group)
            if not group:
                outcomes.append(RecordResult(whole_group[-1], Result.UNCHANGED))
            while group:
                outcomes.append(outcome := await self._store_group(group))
                # The other descriptions of the object may still be right.
                group = (
                    [item for item in group if item is not outcome.item] if outcome.problems else []
                )
        return outcomes

    async def _without_stale(self, group: Group) -> Group:
        return await versions.without_stale(self._versions, group)

    async def _store_group(self, group: Group) -> RecordResult:
        last = group[-1]
        outcome = RecordResult(last)
        if not group[0].whole and group[0].values != last.values:
            outcome.warnings.append(_REPEATED_ID)
        try:
            with self._work.savepoint(waived_for(last)) as problems:
                applied = await self._apply(self._copy(group, outcome), last, outcome)
                await versions.remember(self._versions, group)
        except Skipped as reason:
            outcome.result, outcome.warnings = Result.SKIPPED, [f"passed over, since {reason}"]
        except Refused as refusal:
            outcome.problems, outcome.warnings = refusal.problems, []
        else:
            outcome.warnings += problems.warnings
            outcome.note(applied)
        return outcome

    def _copy(self, group: Group, outcome: RecordResult) -> Copy:
        last = group[-1]

        def fill_all(record: Object) -> None:
            is_new = self._work.saved(record) is None
            for outcome.item in group:
                fill(record, outcome.item, outcome.warnings, is_new=is_new)

        listed, version = last.values.get("discount_ids"), last.version
        # A discount of its own in the same file says more than a mention of none.
        if listed is not None and self._staged.has_discount(last.id):
            listed = None
        origin = Origin(
            last.is_export,
            is_dated=version is not None,
            is_fetched=bool(version and version.rank == FETCHED),
            is_reply=bool(version and version.is_reply),
            is_partial=bool(last.values.get("is_partial")),
            discount_ids=listed,
        )
        return Copy(last.id, _stated(group), fill_all, origin, last.deleted)


def _stated(group: Group) -> Json:
    values = group[0].values
    for item in group[1:]:
        values = values | item.values
        if "balances" in item.values and "balance" not in item.values:
            values.pop("balance", None)
    return values


class CustomerBatch(Batch):
    async def _prepare(self) -> None:
        items = [item for group in self._groups for item in group]
        # A row with no key is known again by its contents.
        self._fingerprints = {
            id(item): keys.fingerprint(item) for item in items if keys.is_keyless(item)
        }
        self._rows = Marks(self._work)
        marked = await self._rows.load(self._fingerprints.values())
        self._keys = {id(item): keys.customer_key(item) for item in items}
        self._customers = CustomerCopies(self._work)
        await self._customers.prepare(
            [*self._keys.values(), *(CustomerKey(facts["customer"]) for facts in marked)]
        )

    async def _without_stale(self, group: Group) -> Group:
        is_asking = await self._ask_if_in_doubt(group)
        return await versions.without_stale(self._versions, group, may_guess=not is_asking)

    async def _ask_if_in_doubt(self, group: Group) -> bool:
        """Where Stripe's times cannot put two copies in order, the outbox asks Stripe."""
        work, version = self._work, group[-1].version
        if not version or not work.backend.settings.writes_to_stripe(work.livemode):
            return False
        customer = await customer_by_id(work, str(group[0].id))
        if not customer or customer.deleted_at:
            return False
        entries = await outbox.entries_of(work, customer.id)
        # A reply that is on its way may be older than this.
        is_overtaking = not version.is_reply and any(e.attempts and not e.failed for e in entries)
        is_in_doubt = is_overtaking or await versions.is_in_doubt(self._versions, group)
        if is_in_doubt:
            await outbox.add(work, customer.id, Action.REFRESH)
        return is_in_doubt

    def _copy(self, group: Group, outcome: RecordResult) -> Copy:
        copy = super()._copy(group, outcome)
        copy.deleted = any(item.deleted for item in group)
        copy.tax_ids = [
            Copy(
                None,
                given,
                partial(fill, item=part, warnings=outcome.warnings, is_new=True),
                copy.origin,
            )
            for item in group
            for given in item.values.get("tax_ids", ())
            for part in [ImportRecord(TaxId, None, given, lenient=True)]
        ]
        return copy

    async def _apply(self, copy: Copy, last: ImportRecord, outcome: RecordResult) -> Applied:
        fingerprint = self._fingerprints.get(id(last))
        earlier_id = (await self._rows.get(fingerprint)).get("customer") if fingerprint else None
        customer = await self._customers.match(copy, self._keys[id(last)], earlier_id)
        if customer:
            outcome.id = customer.id
            if last.id is None and self._staged.has(Customer, customer.id):
                message = f"Another row is about the same customer, {customer.id}. Merge the two."
                self._work.problems.refuse(Code.AMBIGUOUS, (), message)
            has_the_email = customer.email and customer.email_canonical == keys.email_key(last)
            if customer.id == earlier_id and not (has_the_email or customer.deleted_at):
                return Applied(customer, customer)  # the same row again must not undo later edits
        applied = await self._customers.store(copy, customer)
        clock_id = vars(applied.after)["test_clock_id"] if applied.after else None
        is_elsewhere = clock_id and not self._staged.has(TestClock, clock_id)
        if is_elsewhere and not await self._work.get(TestClock, clock_id, lock=False):
            outcome.warnings.append(_NO_CLOCK)
        if fingerprint and applied.after:
            await self._rows.set(fingerprint, {"customer": applied.after.id})
        return applied


class OwnedBatch(Batch):
    _staged: StagedRecords

    async def _prepare(self) -> None:
        self._groups.sort(key=lambda group: not group[-1].deleted)  # they make room for the others
        self._records = OwnedCopies(self._work, kind_of(self._groups[0][0].model))
        ids = [str(group[0].id) for group in self._groups]
        await self._records.prepare(ids, [item.values for group in self._groups for item in group])
        self._is_coming = cache(self._staged.will_bring_customer)

    async def _apply(self, copy: Copy, last: ImportRecord, outcome: RecordResult) -> Applied:
        if copy.values.get("customer_id") in self._staged.erased_customers:
            raise Skipped(ERASED)
        applied = await self._records.store(copy)
        owner = self._work.customer(applied.after.owner_id) if applied.after else None
        if owner and not self._work.saved(owner) and not self._is_coming(owner.id):
            outcome.warnings.append(_NO_CUSTOMER)
        return applied

    async def store(self) -> list[RecordResult]:
        outcomes = await super().store()
        await self._records.finish(lambda each: self._staged.has_fetched(each.stripe_id))
        return outcomes
