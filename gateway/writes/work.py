"""The unit of work: one caller, one transaction, the records it has locked and their events."""

from collections.abc import Awaitable, Callable
from datetime import datetime
from functools import cached_property
from typing import Any, TypeVar, cast

from gateway.access.principal import Principal
from gateway.backend import Backend
from gateway.customers.tables import Customer
from gateway.events.recording import previous_values, snapshot
from gateway.events.tables import Event
from gateway.events.types import TYPES
from gateway.storage.conditions import Condition, Equal
from gateway.storage.database import Transaction
from gateway.storage.records import Json, Object, layout
from gateway.storage.statements import Select
from gateway.test_clocks.tables import TestClock
from gateway.text import random_base62
from gateway.writes.problems import Code, Path, Problems

T = TypeVar("T")
Stored = TypeVar("Stored", bound=Object)


def new_id(model: type[Object]) -> str:
    return model.prefixes[0] + random_base62(14)


class Work:
    def __init__(self, backend: Backend, principal: Principal, transaction: Transaction) -> None:
        self.backend = backend
        self.principal = principal
        self.livemode = principal.livemode
        self.transaction = transaction
        self.problems = Problems()
        self.quiet = False  # keeps its events from webhooks
        self._events: list[Event] = []
        self.after_commit: set[Callable[[Backend], Awaitable[object]]] = set()
        # Each record that this work holds, and a copy of it as it is stored.
        self._held: dict[tuple[type[Object], str], tuple[Object, Object]] = {}

    @cached_property
    def now(self) -> datetime:
        """Read at first use, which is after any wait for a lock."""
        return self.backend.clock()

    def new(self, model: type[Stored], **values: Any) -> Stored:
        now = self.now
        return model(id=new_id(model), livemode=self.livemode, created=now, updated=now, **values)

    async def lock_all(
        self, model: type[Stored], where: Condition, limit: int | None = None
    ) -> list[Stored]:
        """The matching records, oldest first, which no one else can change until the work ends."""
        select = Select(model, self.principal.sees(model) & where, order=("seq",), limit=limit)
        found = await self.transaction.select_locked(select)
        held = [self._held.setdefault((model, each.id), (each, each.copied())) for each in found]
        if model is Customer and found and (clock := cast(Customer, found[0]).test_clock_id):
            await self.follow_clock(clock)
        return [cast(Stored, record) for record, _ in held]

    async def follow_clock(self, id: str) -> None:
        its = Equal(livemode=self.livemode, id=id)
        for test_clock in await self.transaction.select(Select(TestClock, its)):
            self.now = test_clock.frozen_time

    async def lock(self, model: type[Stored], id: str, path: Path) -> Stored:
        found = await self.lock_all(model, Equal(id=id))
        if not found:
            self.problems.refuse(Code.NOT_FOUND, path, f"There is no {model.noun} with this ID.")
        return found[0]

    # Once there is a problem nothing more is written, and the checks go on to find the rest.

    def insert(self, record: Object, event: str | None) -> None:
        if self.problems.found:
            return
        self.transaction.insert(record)
        self._held[type(record), record.id] = (record, record.copied())
        self.emit(event, record)

    async def save(self, record: Object, event: str | None) -> None:
        """Store a held record with its event, unless it is as it was."""
        if self.problems.found:
            return
        _, stored = self._held[type(record), record.id]
        old, new = vars(stored), vars(record)
        changed = {name for name in layout(type(record)).names if old[name] != new[name]}
        visible = not changed <= set(record.unpublished)
        if visible:
            record.updated = self.now
            if isinstance(record, Customer):
                record.version += 1
            self.emit(event, record, previous_values(stored, record))
        if changed:
            await self.transaction.save(stored, record)
            self._held[type(record), record.id] = (record, record.copied())

    async def remove(self, record: Object, event: str | None) -> None:
        if not self.problems.found:
            await self.transaction.remove(record)
            self.emit(event, record)

    def emit(self, type_: str | None, record: Object, previous: Json | None = None) -> None:
        if type_ is None or self.problems.found:
            return
        assert type_ in TYPES, type_
        now, owner = self.backend.clock(), self._held.get((Customer, record.owner_id or ""))
        # An erased customer's invoices can still be settled, and their events must not copy them.
        withheld = owner and owner[0] is not record and cast(Customer, owner[0]).erased_at
        event = Event(
            id=new_id(Event),
            livemode=self.livemode,
            created=now,
            updated=now,
            type=type_,
            actor=self.principal.actor,
            customer_id=record.owner_id,
            object_id=record.id,
            scope=record.read_scope,
            quiet=self.quiet,
            data=None if withheld else snapshot(record),
            previous_attributes=None if withheld else previous,
        )
        self._events.append(event)

    def store_events(self) -> None:
        """A new customer's own event goes before those of what it was created with."""
        events, self._events = self._events, []
        for event in sorted(events, key=lambda event: event.type != "customer.created"):
            self.transaction.insert(event)

    async def adopt_history(self, record: Object) -> None:
        """Tie the events from before a record had a customer to the one that it has now."""
        if not self.problems.found:
            earlier = Equal(livemode=self.livemode, object_id=record.id, customer_id=None)
            await self.transaction.update(Event, earlier, {"customer_id": record.owner_id})


async def transact(
    backend: Backend, principal: Principal, operation: Callable[[Work], Awaitable[T]]
) -> T:
    """Run and commit an operation, or raise `Refused` with nothing written."""

    async def attempt(transaction: Transaction) -> tuple[Work, T]:
        work = Work(backend, principal, transaction)
        result = await operation(work)
        work.problems.refuse_any()
        work.store_events()
        return work, result

    work, result = await backend.database.transact(attempt)
    for follow_up in work.after_commit:
        await follow_up(backend)
    return result
