"""The unit of work: one caller, one transaction, and the records it has locked."""

from collections.abc import Awaitable, Callable
from datetime import datetime
from functools import cached_property
from typing import Any, TypeVar

from gateway.access.principal import Principal
from gateway.backend import Backend
from gateway.errors import Unavailable
from gateway.rules.problems import Code, Path, Problems
from gateway.storage.conditions import Equal
from gateway.storage.database import Conflict, Transaction
from gateway.storage.records import Object, layout
from gateway.storage.statements import Select
from gateway.storage.tables import Customer
from gateway.text import random_base62

T = TypeVar("T")
Stored = TypeVar("Stored", bound=Object)

ATTEMPTS = 8


class Work:
    def __init__(self, backend: Backend, principal: Principal, transaction: Transaction) -> None:
        self.backend = backend
        self.principal = principal
        self.livemode = principal.livemode
        self.transaction = transaction
        self.problems = Problems()
        self._stored: dict[tuple[type[Object], str], Object] = {}

    @cached_property
    def now(self) -> datetime:
        """Read at first use, which is after any wait for a lock."""
        return self.backend.clock()

    def new(self, model: type[Stored], **values: Any) -> Stored:
        id = model.prefixes[0] + random_base62(14)
        return model(id=id, livemode=self.livemode, created=self.now, updated=self.now, **values)

    async def lock(self, model: type[Stored], id: str, path: Path) -> Stored:
        """The record with this ID, which no one else can change until the work ends."""
        select = Select(model, self.principal.sees(model) & Equal(id=id))
        found = await self.transaction.select_locked(select)
        if not found:
            self.problems.refuse(Code.NOT_FOUND, path, f"There is no {model.noun} with this ID.")
        self._stored[model, id] = found[0].copied()
        return found[0]

    def insert(self, record: Object) -> None:
        self.problems.refuse_any()
        self.transaction.insert(record)

    async def save(self, record: Object) -> None:
        """Store a locked record, unless it is as it was."""
        self.problems.refuse_any()
        stored = self._stored[type(record), record.id]
        old, new = vars(stored), vars(record)
        if any(old[name] != new[name] for name in layout(type(record)).names):
            record.updated = self.now
            if isinstance(record, Customer):
                record.version += 1
            await self.transaction.save(stored, record)


async def transact(
    backend: Backend, principal: Principal, operation: Callable[[Work], Awaitable[T]]
) -> T:
    """Run and commit an operation, or raise `Refused` with nothing written.

    One that loses a race runs again, and its own checks then give the caller the reason.
    """
    for _ in range(ATTEMPTS):
        try:
            async with backend.database.transaction() as transaction:
                work = Work(backend, principal, transaction)
                result = await operation(work)
                work.problems.refuse_any()
            return result
        except Conflict:
            continue
    raise Unavailable("The write kept colliding with others, and nothing was written. Try again.")
