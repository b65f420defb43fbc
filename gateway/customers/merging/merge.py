"""Fold a customer into another. A preview runs the same code in a dry run."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from gateway.access.tables import CustomerToken
from gateway.access.tokens import issued_for
from gateway.customers import accounts, editing
from gateway.customers.consent import has_same_contact
from gateway.customers.field_paths import set_value, value_at
from gateway.customers.identity import CustomerKey, lock_all, lock_customer, lock_unmerged
from gateway.customers.merging import values
from gateway.customers.merging.history import MergeRecord, as_stored, history_of
from gateway.customers.merging.moving import (
    ID,
    entries_for,
    move,
    moving_kinds,
    point_at_discount,
    transfer,
)
from gateway.customers.tables import Customer
from gateway.customers.tax_location import ValidateLocation, locate
from gateway.events.tables import Event
from gateway.storage.conditions import Equal
from gateway.storage.records import Object
from gateway.stripe_link import outbox
from gateway.stripe_link.ownership import is_stripes, is_written_through
from gateway.text import camel_case
from gateway.writes.fields import Changes
from gateway.writes.problems import Code, Problem, Problems, Refused
from gateway.writes.work import Work

INTO = ("into",)


class Merge:
    def __init__(self, work: Work) -> None:
        self._work = work
        self.conflicts: list[values.Conflict] = []
        self.moves: Counter[type[Object]] = Counter()
        self.blockers: list[Problem] = []

    async def preview(self, id: str, into: str) -> None:
        try:
            await self.run(id, into, {})
        except Refused as refusal:
            self.blockers = refusal.problems

    async def run(
        self, id: str, into: str, changes: Changes, expected_version: int | None = None
    ) -> Customer:
        work = self._work
        old, survivor = await self._lock(id, into, expected_version)
        before = survivor.copied()
        record = MergeRecord(
            into=survivor.id,
            merged_at=work.now,
            balances=old.balances,
            external_ids=old.external_ids,
            defaults=[value_at(old, field) for field in values.DEFAULTS],
            shared_email=has_same_contact(old, survivor, "email"),
            imported_delinquent={
                each.id: each.delinquent
                for each in (old, survivor)
                if each.delinquent != await accounts.is_late(work, each)
            },
        )
        with self._noting_blockers() as problems:
            await self._check_stripe(old, survivor, problems)
        record.moved = await self._move_records(old, survivor)
        record.earlier_entries = [e.id for e in await entries_for(work, survivor, {*record.moved})]
        problems = Problems()
        apart = values.DEFAULTS if is_written_through(work, survivor) else ()
        self.conflicts += values.unite(survivor, old, problems, apart)
        if self.blockers or problems.found:
            raise Refused([*self.blockers, *problems.found])
        await transfer(work, old, survivor, record.balances, "merge")
        await self._retire(old, survivor, changes)
        await point_at_discount(work, survivor)
        await accounts.schedule(work, survivor)
        await locate(work, survivor, ValidateLocation.DEFERRED, ())
        await editing.change(work, survivor, values.with_consent(survivor, old, changes), INTO)
        work.problems.refuse_any()
        record.changes = values.changes_between(before, survivor)
        record.left_delinquent = survivor.delinquent
        await self._pass_on_history(old, survivor, record)
        return survivor

    @contextmanager
    def _noting_blockers(self) -> Iterator[Problems]:
        """One blocker must not hide the next, nor the rest of a preview."""
        try:
            with self._work.savepoint() as problems:
                yield problems
        except Refused as refusal:
            found = (replace(each, path=ID) for each in refusal.problems)
            self.blockers = list(dict.fromkeys([*self.blockers, *found]))

    async def _lock(self, id: str, into: str, expected: int | None) -> tuple[Customer, Customer]:
        work = self._work
        await lock_all(work, [CustomerKey(id), CustomerKey(into)])
        old, survivor = await lock_unmerged(work, id, ID), await lock_customer(work, into, INTO)
        if old is survivor:
            work.problems.refuse(Code.INVALID, INTO, "This leads to the same customer as `id`.")
        editing.check_version(work, survivor, expected)
        if old.test_clock_id != survivor.test_clock_id:
            work.problems.refuse(Code.INVALID_STATE, INTO, "The two are not on one test clock.")
        for customer, path in ((old, ID), (survivor, INTO)):
            accounts.refuse_deleted(work, customer, path)
            await accounts.catch_up(work, customer)
        work.problems.refuse_any()
        return old, survivor

    async def _check_stripe(self, old: Customer, survivor: Customer, problems: Problems) -> None:
        work = self._work
        if is_stripes(work, old) or await outbox.entries_of(work, old.id):
            message = "Stripe has this customer, or soon will, and cannot merge. Keep this one."
            problems.add(Code.INVALID_STATE, ID, message)
        elif old.balances and is_stripes(work, survivor):
            message = "Stripe would reset the balance that moves. Bring this one's to zero first."
            problems.add(Code.INVALID_STATE, ID, message)

    async def _move_records(self, old: Customer, survivor: Customer) -> list[str]:
        work, moved = self._work, []
        for kind in moving_kinds():
            with self._noting_blockers():
                for record in await kind.owned_by(work, old.id):
                    if twin := await kind.counterpart(work, record, survivor):
                        name = camel_case(kind.stripe_name)
                        self.conflicts.append(values.Conflict(name, twin.id, record.id))
                    else:
                        self.moves[kind.table] += 1
                        moved.append(record.id)
                        await move(work, kind, record, old.id, survivor.id)
        return moved

    async def _retire(self, old: Customer, survivor: Customer, changes: Changes) -> None:
        """It keeps its values, and the external IDs that the survivor does not take."""
        work = self._work
        taken = survivor.external_ids | (changes.get("external_ids") or {})
        old.external_ids = dict(old.external_ids.items() - taken.items())
        old.merged_into_id, old.deleted_at = survivor.id, work.time_of(old)
        for field in values.DEFAULTS:
            set_value(old, field, None)
        await point_at_discount(work, old)
        await locate(work, old, ValidateLocation.DEFERRED, ())
        await accounts.refresh_status(work, old)
        work.save(old)
        work.change_at_commit(CustomerToken, issued_for(old), None)

    async def _pass_on_history(
        self, old: Customer, survivor: Customer, record: MergeRecord
    ) -> None:
        work = self._work
        its = Equal(livemode=work.livemode, customer_id=old.id)
        record.event_objects = sorted(await work.transaction.count_by(Event, its, "object_id"))
        old.merge_history = as_stored([*history_of(old), record])
        work.save(old)
        work.change_at_commit(Event, its, {"customer_id": survivor.id})
        work.emit("customer.merged", survivor, more={"mergedId": old.id})
