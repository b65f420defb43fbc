"""What the rest of the gateway may ask of a database, whichever it is."""

from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable, Mapping, Sequence
from contextlib import AbstractAsyncContextManager, suppress
from typing import Any, TypeVar

from sqlalchemy import Connection

from gateway.errors import Unavailable
from gateway.storage.conditions import Binder, Condition, Equal
from gateway.storage.records import Record, layout
from gateway.storage.statements import R, Select, count_sql, delete_sql, update_sql

T = TypeVar("T")
Rows = Sequence[Sequence[Any]]

ATTEMPTS = 8
NARROW_TO_ROWS = 1000


class Conflict(Exception):
    """The transaction lost a race (a unique index, a deadlock), and may be run again."""


class Reader(ABC):
    binder: Callable[[], Binder]

    @abstractmethod
    async def fetch(self, sql: str, values: Sequence[Any]) -> Rows: ...

    @abstractmethod
    def records(self, model: type[R], columns: tuple[str, ...], rows: Rows) -> list[R]: ...

    async def select(self, select: Select[R]) -> list[R]:
        binder = self.binder()
        rows = await self.fetch(select.sql(binder), binder.values)
        return self.records(select.model, select.columns or layout(select.model).names, rows)

    async def first(
        self, model: type[R], where: Condition, columns: tuple[str, ...] | None = None
    ) -> R | None:
        found = await self.select(Select(model, where, columns, limit=1))
        return found[0] if found else None

    async def exists(self, model: type[Record], where: Condition) -> bool:
        return await self.first(model, where, layout(model).key) is not None

    async def count(self, model: type[Record], where: Condition) -> int:
        binder = self.binder()
        rows = await self.fetch(count_sql(binder, model, where, None), binder.values)
        return int(rows[0][0])

    async def count_by(
        self, model: type[Record], where: Condition, column: str, at_least: int = 1
    ) -> dict[str, int]:
        binder = self.binder()
        rows = await self.fetch(count_sql(binder, model, where, column, at_least), binder.values)
        return {row[0]: row[1] for row in rows}


class Transaction(Reader):
    """Inserts wait until the next statement or the commit, and then travel together."""

    def __init__(self) -> None:
        self._unsent: dict[type[Record], list[Record]] = {}

    @abstractmethod
    async def execute(self, sql: str, values: Sequence[Any]) -> int:
        """Run a statement that changes rows, and count them."""

    @abstractmethod
    async def lock(self, name: str) -> None:
        """Wait for any other transaction that locked this name, and hold it to the end."""

    @abstractmethod
    async def select_locked(self, select: Select[R], *, skip_locked: bool = False) -> list[R]:
        """Read rows and keep other writers from them to the end."""

    @abstractmethod
    async def load(self, model: type[R], records: Sequence[R]) -> None:
        """Insert rows just as they are, with their `seq`, in rising order of it."""

    async def use_custom_plans(self) -> None:
        """For bulk writes: a plan kept from when a table was empty would scan it once it is not."""

    def insert(self, record: Record) -> None:
        record.derive()
        for row in (record.copied(), *record.lookups()):
            self._unsent.setdefault(type(row), []).append(row)

    def take_unsent(self) -> dict[type[Record], list[Record]]:
        unsent, self._unsent = self._unsent, {}
        return unsent

    async def save(self, before: R, after: R) -> None:
        """Write the columns in which a record differs from what is stored."""
        after.derive()
        old, new = vars(before), vars(after)
        changes = {name: new[name] for name in layout(type(after)).names if new[name] != old[name]}
        if changes:
            await self.update(type(after), _identity(before), changes)
        old_lookups = {_contents(row): row for row in before.lookups()}
        new_lookups = {_contents(row): row for row in after.lookups()}
        for contents in old_lookups.keys() - new_lookups.keys():
            await self.remove(old_lookups[contents])
        for contents in new_lookups.keys() - old_lookups.keys():
            self.insert(new_lookups[contents])

    async def remove(self, record: Record) -> None:
        for row in (record, *record.lookups()):
            await self.delete(type(row), _identity(row))

    async def update(
        self, model: type[Record], where: Condition, values: Mapping[str, object]
    ) -> int:
        binder = self.binder()
        return await self.execute(update_sql(binder, model, where, values), binder.values)

    async def delete(self, model: type[Record], where: Condition) -> int:
        binder = self.binder()
        return await self.execute(delete_sql(binder, model, where), binder.values)


def _identity(record: Record) -> Condition:
    return Equal(**{name: getattr(record, name) for name in layout(type(record)).key})


def _contents(record: Record) -> tuple[object, ...]:
    return (type(record), *(getattr(record, name) for name in layout(type(record)).names))


def seqs_unless_many(rows: Rows) -> list[int] | None:
    return [row[0] for row in rows] if len(rows) <= NARROW_TO_ROWS else None


class Database(Reader):
    """Reads outside a transaction see every committed write."""

    location: str  # for messages; holds no password
    # What a long run of transactions leaves between them, so that other processes get to write.
    bulk_pause_seconds = 0.0

    @abstractmethod
    async def open(self) -> None:
        """Raise `SetupError` unless the database can be used."""

    @abstractmethod
    async def close(self) -> None: ...

    @abstractmethod
    def transaction(self) -> AbstractAsyncContextManager[Transaction]:
        """Commit durably on a clean exit, and roll back otherwise."""

    @abstractmethod
    def snapshot(self) -> AbstractAsyncContextManager[Reader]:
        """Reads that all see the database as it was at the first."""

    async def transact(self, operation: Callable[[Transaction], Awaitable[T]]) -> T:
        """An operation that loses a race runs again, and its own checks then give the reason."""
        for _ in range(ATTEMPTS):
            with suppress(Conflict):
                async with self.transaction() as transaction:
                    return await operation(transaction)
        raise Unavailable("The write kept colliding with others and was not made. Try again.")

    async def narrow(self, model: type[Record], where: Condition) -> list[int] | None:
        """The `seq` of each matching row, or None if there are many."""
        binder = self.binder()
        select = Select(model, where, ("seq",), limit=NARROW_TO_ROWS + 1)
        return seqs_unless_many(
            await self.fetch_with_custom_plan(select.sql(binder), binder.values)
        )

    async def fetch_with_custom_plan(self, sql: str, values: Sequence[Any]) -> Rows:
        """For a statement whose best plan depends on its values."""
        return await self.fetch(sql, values)

    @abstractmethod
    async def narrow_by_substrings(self, pieces: Sequence[str]) -> list[int] | None:
        """As `narrow`, for at least the customers whose `search_text` has each of the pieces."""

    @abstractmethod
    async def scrub(self, erasures: int) -> bool:
        """Work at clearing that many erasures so far out of the files; true once it is done."""

    async def note_growth(self) -> None:
        """Let the planner know that tables which were empty are filling."""

    async def warnings(self) -> list[str]:
        return []

    @abstractmethod
    async def has_table(self, name: str) -> bool: ...

    @abstractmethod
    async def alter(self, change: Callable[[Connection], None]) -> None:
        """Run a schema change in one transaction, while no other process runs one."""
