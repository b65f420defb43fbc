"""The unit of work: one caller, one transaction, the records it has locked and their events.

Every write goes through it. A mutation is a batch of one row. A larger batch tells `expect` its
rows, so that each lookup is made once for all, and gives each row a `savepoint`.
"""

import asyncio
from collections.abc import Awaitable, Callable, Iterable, Iterator, Mapping, Set
from contextlib import contextmanager
from datetime import datetime
from functools import cache, cached_property
from typing import Any, TypeVar

from gateway.access.principal import Principal
from gateway.backend import Backend
from gateway.customers.tables import Customer
from gateway.events import log
from gateway.events.recording import compact_snapshot, previous_values, snapshot
from gateway.events.tables import Event
from gateway.storage.buffer import Lookup, WriteBuffer
from gateway.storage.conditions import Condition, Equal, In
from gateway.storage.database import Transaction
from gateway.storage.records import Json, Object, Record, layout
from gateway.storage.statements import R, Select
from gateway.test_clocks.tables import TestClock
from gateway.text import random_base62, snake_case
from gateway.writes.kinds import event_types, kind_of
from gateway.writes.problems import Code, Path, Problems, Waiver

# A batch yields this often, so that other batches and a server's requests go on meanwhile.
ROWS_PER_TURN = 25

T = TypeVar("T")
Stored = TypeVar("Stored", bound=Object)
# One short transaction of a long job. Returns whether more is left.
Step = Callable[["Work"], Awaitable[bool]]


def new_id(model: type[Object]) -> str:
    return model.prefixes[0] + random_base62(14)


def by_id(model: type[Stored], *, lock: bool = True) -> Lookup[Stored]:
    return _by_id(model, lock)


@cache
def _by_id(model: type[Stored], lock: bool) -> Lookup[Stored]:
    reference = f"{snake_case(model.__name__)}_id"
    return Lookup(model, "id", lock=lock, expected=lambda row: [row.get(reference)])


class Backlog(Exception):
    """More must be done first than one transaction should hold. `transact` does it in steps."""

    def __init__(self, step: Step) -> None:
        self.step = step


class Work:
    def __init__(
        self,
        backend: Backend,
        principal: Principal,
        transaction: Transaction,
        *,
        is_dry_run: bool = False,
    ) -> None:
        self.backend = backend
        self.principal = principal
        self.livemode = principal.livemode
        self.transaction = transaction
        self.is_dry_run = is_dry_run
        self.problems = Problems()
        self.is_import = False  # it stores copies, and so sends nothing to Stripe
        self.quiet = False  # keeps its events from webhooks
        self.is_bulk = False  # its events are numbered as they are written
        self.after_commit: set[Callable[[Backend], Awaitable[object]]] = set()
        self.buffer = WriteBuffer(
            transaction, principal.sees, livemode=self.livemode, keys_only=is_dry_run
        )
        self.saved = self.buffer.saved
        self.generated_ids: set[str] = set()  # of new customers
        self._events: list[Event] = []
        self.dry_events: list[tuple[str, Object]] = []  # a dry run has no use for their data
        self._statements: list[tuple[type[Record], Condition, Mapping[str, Any] | None]] = []
        self._unsaved_customers: dict[str, Customer] = {}
        self._clocks: dict[str, datetime | None] = {}
        self._fixed_time: datetime | None = None
        self._shared: dict[Callable[[], Any], Any] = {}

    # Time

    @cached_property
    def now(self) -> datetime:
        """Real time, read at first use, which is after any wait for a lock."""
        return self.backend.clock()

    def time_of(self, customer: Customer | None) -> datetime:
        """The time that a customer lives at: that of its test clock, if it has one."""
        clock = customer and customer.test_clock_id
        return self._fixed_time or (self._clocks[clock] if clock else None) or self.now

    @contextmanager
    def at(self, moment: datetime) -> Iterator[None]:
        """Act as if it were that time for every customer."""
        outer, self._fixed_time = self._fixed_time, moment
        try:
            yield
        finally:
            self._fixed_time = outer

    async def read_clocks(self, customers: Iterable[Customer]) -> None:
        """A clock cannot advance until this work ends, so it then sees all that falls due."""
        ids = {each.test_clock_id for each in customers if each.test_clock_id} - self._clocks.keys()
        if ids:
            those = Select(TestClock, Equal(livemode=self.livemode) & In("id", sorted(ids)))
            found = await self.transaction.select_locked(those, shared=True)
            self._clocks |= dict.fromkeys(ids) | {each.id: each.frozen_time for each in found}

    # Reading

    def expect(self, rows: Iterable[Json]) -> None:
        self.buffer.batch += rows

    async def find(self, lookup: Lookup[R], value: str) -> list[R]:
        if self.buffer.is_known_absent(lookup, value):
            return []
        found: list[Any] = await self.buffer.find(lookup, value)
        if found and lookup.lock and lookup.model is Customer:
            await self.read_clocks(found)
        return found

    async def get(self, model: type[Stored], id: str | None, *, lock: bool = True) -> Stored | None:
        if id is None:
            return None
        if held := self.buffer.held(model, id):
            return held
        found = await self.find(by_id(model, lock=lock), id)
        return found[0] if found else None

    async def lock(self, model: type[Stored], id: str, path: Path) -> Stored:
        """The record, which no one else can change until the work ends."""
        record = await self.get(model, id)
        if record is None:
            self.problems.refuse(Code.NOT_FOUND, path, f"There is no {model.noun} with this ID.")
        return record

    def customer(self, id: str | None) -> Customer | None:
        """One that this work has locked, or has begun with `new`."""
        if id is None:
            return None
        if unsaved := self._unsaved_customers.get(id):
            return self.buffer.watch(unsaved)
        return self.buffer.held(Customer, id)

    def shared(self, make: Callable[[], T]) -> T:
        """A value that a rule keeps for all the rows of a batch."""
        if make not in self._shared:
            self._shared[make] = make()
        return self._shared[make]  # type: ignore[no-any-return]

    # Writing

    def new(self, model: type[Stored], id: str | None = None, **values: Any) -> Stored:
        record = model(id=id or new_id(model), livemode=self.livemode, **values)
        customer: Any = record if model is Customer else None
        if customer:
            self._unsaved_customers[record.id] = customer
            if not id:
                self.generated_ids.add(record.id)
                self.buffer.unreferenced.add(record.id)
        if "created" not in values:
            record.created = self.time_of(customer or self.customer(record.owner_id))
        record.updated = record.created
        return record

    async def check(self, record: Object, path: Path) -> None:
        kind, before = kind_of(type(record)), self.saved(record)
        await kind.check(self, before, record, path)
        if not self.problems.found:
            await kind.apply_effects(self, before, record)

    async def write(self, record: Object, path: Path) -> None:
        """Check and save a record whose values came from outside. `path` leads to those values."""
        await self.check(record, path)
        self.save(record)

    # Once there is a problem nothing more is written, and the checks go on to find the rest.

    def save(self, record: Record, *, silent: bool = False) -> None:
        """Store a record with its events, unless it is as it was."""
        if self.problems.found:
            return
        before = self.saved(record)
        is_searched = before is None or record.is_found_differently(before)
        if is_searched and self.is_dry_run:
            record.derive_keys()
        elif is_searched:
            record.derive()
        if before is not None and vars(before) == vars(record):
            return
        if isinstance(record, Object):
            self._note_change(before, record, silent=silent)  # type: ignore[arg-type]
        self.buffer.put(record)

    def _note_change(self, before: Object | None, record: Object, *, silent: bool) -> None:
        previous = None
        if before is not None:
            if record.owner_id != before.owner_id:
                # Its earlier events must go with it, for the new owner's erasure to reach them.
                its = Equal(livemode=self.livemode, object_id=record.id)
                earlier = its & Equal(customer_id=before.owner_id)
                self.change_at_commit(Event, earlier, {"customer_id": record.owner_id})
            old, hidden = vars(before), record.unpublished
            if all(name in hidden for name, new in vars(record).items() if new != old[name]):
                return
            record.updated = self.time_of(self.customer(record.owner_id))
            if isinstance(record, Customer):
                record.version += 1
            previous = None if silent else previous_values(before, record)
        if not silent:
            for position, type_ in enumerate(kind_of(type(record)).events(before, record)):
                self.emit(type_, record, None if position else previous)

    def remove(self, record: Record, *, silent: bool = False) -> None:
        if self.problems.found:
            return
        self.buffer.delete(record)
        if isinstance(record, Object) and not silent:
            for type_ in kind_of(type(record)).events(record, None):
                self.emit(type_, record)

    def change_at_commit(
        self, model: type[Record], where: Condition, values: Mapping[str, Any] | None
    ) -> None:
        """Update rows without reading them, or with no values delete them, after all else."""
        self._statements.append((model, where, values))

    @property
    def change_count(self) -> int:
        return self.buffer.change_count + len(self._statements)

    def changed_tables(self) -> set[str]:
        models = {*self.buffer.changed_models(), *(model for model, *_ in self._statements)}
        return {layout(model).table for model in models}

    def emit(
        self, type_: str, record: Object, previous: Json | None = None, more: Json | None = None
    ) -> None:
        """`more` joins the record's fields in the event's data."""
        assert type_ in event_types(), type_
        if self.is_dry_run:
            self.dry_events.append((type_, record))
            return
        now, owner_id = self.backend.clock(), record.owner_id
        # An erased customer's invoices can still be settled, and their events must not copy them.
        owner = None if type(record) is Customer else self.customer(owner_id)
        withheld = owner and owner.erased_at
        describe = compact_snapshot if type_ == "customer.created" else snapshot
        data = None if withheld else describe(record)
        values = {
            "seq": None,
            "id": new_id(Event),
            "livemode": self.livemode,
            "created": now,
            "updated": now,
            "position": None,
            "type": type_,
            "actor": self.principal.actor,
            "customer_id": owner_id,
            "object_id": record.id,
            "scope": record.read_scope,
            "quiet": self.quiet,
            "data": data | more if data and more else data,
            "previous_attributes": None if withheld else previous,
        }
        self._events.append(Event.of(values))

    @contextmanager
    def savepoint(self, waived: Set[Waiver] = frozenset()) -> Iterator[Problems]:
        """One row of a batch. If it has a problem, it is undone and `Refused` is raised."""
        outer, self.problems = self.problems, Problems(waived)
        emitted: list[Any] = self.dry_events if self.is_dry_run else self._events
        events, statements = len(emitted), len(self._statements)
        customers = len(self._unsaved_customers)
        savepoint = self.buffer.savepoint()
        try:
            yield self.problems
            self.problems.refuse_any()
        except BaseException:
            self.buffer.roll_back(savepoint)
            del emitted[events:], self._statements[statements:]
            while len(self._unsaved_customers) > customers:
                self._unsaved_customers.popitem()
            raise
        else:
            self.buffer.release()
        finally:
            self.problems = outer

    async def flush(self) -> None:
        events, self._events = self._events, []
        # A new customer's own event goes before those of what it was created with.
        events.sort(key=lambda event: event.type != "customer.created")
        if self.is_bulk and events:
            await self.buffer.flush()
            await log.insert_published(self.transaction, events)
        else:
            await self.buffer.flush(events)
        statements, self._statements = self._statements, []
        for model, where, values in statements:
            if values is None:
                await self.transaction.delete(model, where)
            else:
                await self.transaction.update(model, where, values)


async def transact(
    backend: Backend, principal: Principal, operation: Callable[[Work], Awaitable[T]]
) -> T:
    """Run and commit an operation, or raise `Refused` with nothing written."""

    async def attempt(transaction: Transaction) -> tuple[Work, T]:
        work = Work(backend, principal, transaction)
        result = await operation(work)
        work.problems.refuse_any()
        await work.flush()
        return work, result

    while True:
        try:
            work, result = await backend.database.transact(attempt)
            break
        except Backlog as backlog:
            await run_steps(backend, principal, backlog.step)
    for follow_up in work.after_commit:
        await follow_up(backend)
    return result


async def run_steps(backend: Backend, principal: Principal, step: Step) -> None:
    while await transact(backend, principal, step):
        await asyncio.sleep(backend.database.bulk_pause_seconds)
