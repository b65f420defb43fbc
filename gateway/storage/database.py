"""What the rest of the gateway may ask of a database, whichever it is."""

from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable, Iterable, Mapping, Sequence
from contextlib import AbstractAsyncContextManager, suppress
from itertools import groupby
from operator import itemgetter
from typing import Any, NamedTuple, TypeVar

from sqlalchemy import Connection

from gateway.errors import Unavailable
from gateway.storage.conditions import ALWAYS, Binder, Condition, Equal, In, quote
from gateway.storage.records import Decoders, Record, layout, row_decoder, row_reader
from gateway.storage.statements import (
    R,
    Select,
    count_sql,
    delete_sql,
    sum_of_halves,
    sum_sql,
    update_sql,
)
from gateway.storage.tables import Installation

T = TypeVar("T")
Rows = Sequence[Sequence[Any]]
Change = tuple[Record, Record | None]

ATTEMPTS = 8
NARROW_TO_ROWS = 1000
MIGRATION_WAIT_SECONDS = 600


class Conflict(Exception):
    """The transaction lost a race (a unique index, a deadlock), and may be run again."""


class PoolState(NamedTuple):
    in_use: int
    idle: int
    size: int
    waiting: int


class Reader(ABC):
    binder: Callable[[], Binder]
    decoders: Decoders = ()  # for what the driver leaves as it is stored

    @abstractmethod
    def fetch(self, sql: str, values: Sequence[Any]) -> Awaitable[Rows]: ...

    def records(self, model: type[R], columns: tuple[str, ...], rows: Rows) -> list[R]:
        return row_reader(model, columns, self.decoders)(rows)

    def look_up(self, sql: str, values: list[Any]) -> Awaitable[Rows]:
        """As `fetch`, for few rows. The first value is free, and is also the last column."""
        return self.fetch(sql, values)

    async def rows(self, select: Select[R]) -> Rows:
        """The values of the selected columns, and last the parent's ID, or else a filler."""
        binder = self.binder()
        sql = select.sql(binder, f", {quote(select.per.column) if select.per else 'NULL'}")
        rows = await self.fetch(sql, binder.values)
        decode = row_decoder(select.model, select.columns, self.decoders)
        return decode(rows) if decode else rows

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

    async def sums(
        self, model: type[Record], where: Condition, column: str, by: tuple[str, ...]
    ) -> dict[tuple[Any, ...], int]:
        binder = self.binder()
        rows = await self.fetch(sum_sql(binder, model, where, column, by), binder.values)
        return {tuple(group): sum_of_halves(high, low) for *group, high, low in rows}

    async def values_present(
        self, places: Sequence[tuple[type[Record], str]], where: Condition, values: Sequence[str]
    ) -> set[str]:
        """Those of the values that any of these tables holds in the column named for it."""
        binder = self.binder()
        tests = {
            name: (where & In(name, values)).sql(binder) for name in sorted({c for _, c in places})
        }
        selects = (
            f"SELECT {quote(column)} FROM {layout(model).table} WHERE {tests[column]}"
            for model, column in places
        )
        return {row[0] for row in await self.fetch(" UNION ".join(selects), binder.values)}


class Transaction(Reader):
    """Inserts wait until the next statement or the commit, and then travel together."""

    def __init__(self) -> None:
        self._unsent: dict[type[Record], list[Record]] = {}

    @abstractmethod
    async def execute(self, sql: str, values: Sequence[Any]) -> int:
        """Run a statement that changes rows, and count them."""

    @abstractmethod
    async def execute_many(self, sql: str, rows: Sequence[Sequence[Any]]) -> None: ...

    @abstractmethod
    async def lock(self, *names: str, shared: bool = False) -> None:
        """Wait for other transactions that locked any of these names, and hold them to the end."""

    async def select_locked(
        self, select: Select[R], *, skip_locked: bool = False, shared: bool = False
    ) -> list[R]:
        """Read rows and keep other writers from them to the end."""
        binder = self.binder()
        sql = select.sql(binder) + binder.locking(skip_locked=skip_locked, shared=shared)
        rows = await self.fetch(sql, binder.values)
        return self.records(select.model, select.columns or layout(select.model).names, rows)

    @abstractmethod
    async def load(self, model: type[R], records: Sequence[R]) -> None:
        """Insert rows just as they are, with their `seq`, in rising order of it."""

    async def allow_pauses(self, allowed: bool) -> None:
        """Let a bulk write wait longer between statements before it counts as stalled."""

    async def use_custom_plans(self) -> None:
        """For bulk writes: a plan kept from when a table was empty would scan it once it is not."""

    async def index_in_bulk(self) -> None:
        """Let the search index take in many rows together. `finish_bulk_write` must follow."""

    def insert(self, record: Record) -> None:
        record.derive()
        self.insert_rows([record.copied(), *record.index_rows()])

    def insert_rows(self, rows: Iterable[Record]) -> None:
        """Exactly these rows, which must not change afterwards."""
        for row in rows:
            self._unsent.setdefault(type(row), []).append(row)

    @abstractmethod
    async def send_inserts(self) -> None: ...

    def take_unsent(self) -> dict[type[Record], list[Record]]:
        unsent, self._unsent = self._unsent, {}
        return unsent

    async def change_rows(self, changes: Iterable[Change]) -> None:
        """Update each row to its second state, or delete it if that is None, in this order."""
        statements = [self._change_statement(*change) for change in changes]
        for sql, run in groupby(statements, itemgetter(0)):
            if rows := [values for _, values in run if sql]:
                await self.execute_many(sql, rows)

    async def write_rows(self, changes: Sequence[Change], inserts: Sequence[Record]) -> None:
        """The inserts come last, which no unique index can mind."""
        await self.change_rows(changes)
        self.insert_rows(inserts)

    def _change_statement(self, before: Record, after: Record | None) -> tuple[str, list[Any]]:
        model, binder, old = type(before), self.binder(), vars(before)
        its = Equal(**{name: old[name] for name in layout(model).key})
        if after is None:
            return delete_sql(binder, model, its), binder.values
        changed = {name: value for name, value in vars(after).items() if value != old[name]}
        return update_sql(binder, model, its, changed) if changed else "", binder.values

    async def update(
        self, model: type[Record], where: Condition, values: Mapping[str, object]
    ) -> int:
        binder = self.binder()
        return await self.execute(update_sql(binder, model, where, values), binder.values)

    async def delete(self, model: type[Record], where: Condition) -> int:
        binder = self.binder()
        return await self.execute(delete_sql(binder, model, where), binder.values)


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

    async def finish_bulk_write(self) -> None:
        """Searches are right without this, but slower."""

    def pool_state(self) -> PoolState | None:
        """None if there is no pool of connections to a server."""
        return None

    async def monitor(self) -> None:
        """A server calls this each second, to follow a failover and end stalled transactions."""

    async def is_writable(self) -> bool:
        """Raises a `GatewayError` if it cannot even be read."""
        await self.exists(Installation, ALWAYS)
        return True

    async def ensure_indexes(self, *, build: bool = True) -> list[str]:
        """Build the optional indexes that are missing. Returns advice for those that still are."""
        return []

    @abstractmethod
    async def has_table(self, name: str) -> bool: ...

    @abstractmethod
    async def alter(self, change: Callable[[Connection], None]) -> None:
        """Run a schema change in one transaction, while no other process runs one."""
