"""The unit of work: one caller, one transaction, the records it has locked and their events."""

from collections.abc import Awaitable, Callable
from datetime import datetime
from functools import cached_property
from typing import Any, TypeVar, cast

from gateway.access.principal import Principal
from gateway.backend import Backend
from gateway.events.recording import previous_values, snapshot
from gateway.rules.problems import Code, Path, Problems
from gateway.storage.conditions import Condition, Equal
from gateway.storage.database import Transaction
from gateway.storage.records import Json, Object, layout
from gateway.storage.statements import Select
from gateway.storage.tables import Customer, Event
from gateway.text import random_base62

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
        return [cast(Stored, record) for record, _ in held]

    async def lock(self, model: type[Stored], id: str, path: Path) -> Stored:
        found = await self.lock_all(model, Equal(id=id))
        if not found:
            self.problems.refuse(Code.NOT_FOUND, path, f"There is no {model.noun} with this ID.")
        return found[0]

    def insert(self, record: Object, event: str | None) -> None:
        self.problems.refuse_any()
        self.transaction.insert(record)
        self._held[type(record), record.id] = (record, record.copied())
        self.emit(event, record)

    async def save(self, record: Object, event: str | None) -> None:
        """Store a held record with its event, unless it is as it was."""
        self.problems.refuse_any()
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

    def emit(self, type_: str | None, record: Object, previous: Json | None = None) -> None:
        if type_ is None:
            return
        now = self.backend.clock()
        self.transaction.insert(
            Event(
                id=new_id(Event),
                livemode=self.livemode,
                created=now,
                updated=now,
                type=type_,
                actor=self.principal.actor,
                customer_id=record.owner_id,
                scope=record.read_scope,
                data=snapshot(record),
                previous_attributes=previous,
            )
        )


async def transact(
    backend: Backend, principal: Principal, operation: Callable[[Work], Awaitable[T]]
) -> T:
    """Run and commit an operation, or raise `Refused` with nothing written."""

    async def attempt(transaction: Transaction) -> tuple[Work, T]:
        work = Work(backend, principal, transaction)
        result = await operation(work)
        work.problems.refuse_any()
        return work, result

    work, result = await backend.database.transact(attempt)
    for follow_up in work.after_commit:
        await follow_up(backend)
    return result
