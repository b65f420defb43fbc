"""The one declaration of each kind of record.

A subject's `kind.py` holds a subclass of `Kind`, and is found by that file name. Writes, events,
`node`, erasure, import and export all go by these declarations, and keep no list of their own.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any, Generic

from gateway.storage.buffer import Lookup
from gateway.storage.conditions import Condition
from gateway.storage.discovery import import_declarations
from gateway.storage.records import Json, Object, Record
from gateway.storage.statements import R
from gateway.writes.fields import Fields
from gateway.writes.problems import Code, Path

if TYPE_CHECKING:
    from gateway.customers.tables import Customer
    from gateway.writes.work import Work


class Erasure(Enum):
    """What erasing a customer does with the records that it owns."""

    REMOVE = auto()
    ANONYMIZE = auto()  # they stay, as `Kind.anonymize` leaves them
    WITH_CUSTOMER = auto()  # they only index the customer's row, and go with its values


class Export(Enum):
    ALWAYS = auto()
    ACCESS_REQUEST = auto()  # only for `gateway export --customer`
    NEVER = auto()


@dataclass(frozen=True, slots=True)
class Origin:
    """What is known of the source that a copy of a record comes from."""

    is_export: bool = False  # a gateway wrote it, so its derived values are right
    is_dated: bool = False  # it is known to be newer than any copy before it
    is_fetched: bool = False  # it was read from Stripe just now, and is no event
    is_reply: bool = False  # to a request from the outbox
    is_partial: bool = False  # Stripe has cut its list of lines or items short
    discount_ids: Sequence[str] | None = None  # all that it has; None if it does not say


class Kind(Generic[R]):
    table: type[R]

    # The columns that name a customer. With any, `erasure` and `export` must be declared too.
    owner_columns: tuple[str, ...] = ()
    erasure: Erasure | None = None
    export: Export | None = None

    # For `Export.ALWAYS`: the name in a file's `object`, and every field that a file carries.
    stripe_name: str
    fields: Fields
    import_order = 90  # what others refer to comes early, and customers come last
    # The column by which customers' records refer to a shared one, so that their export brings it.
    referenced_by: str | None = None

    # With `Export.ALWAYS` and an owner: whether a merge gives the records to the survivor.
    moves_in_merge = True

    # Its events are `event_prefix`, a dot and `created`, `updated` or `deleted`.
    event_prefix: str | None = None

    @property
    def event_types(self) -> Sequence[str]:
        changes = ("created", "updated", "deleted") if self.event_prefix else ()
        return [f"{self.event_prefix}.{change}" for change in changes]

    def events(self, before: R | None, after: R | None) -> Sequence[str]:
        """The types of the events for a change, whoever made it."""
        change = "created" if before is None else "deleted" if after is None else "updated"
        return [f"{self.event_prefix}.{change}"] if self.event_prefix else []

    async def check(self, work: "Work", before: R | None, record: R, path: Path) -> None:
        """Check across fields and records, and add any fault to `work.problems`.

        Check only what changed: a record that was accepted with a warning must stay writable.
        """

    async def apply_effects(self, work: "Work", before: R | None, record: R) -> None:
        """Do what follows from a change that has passed its checks."""

    async def receive(self, work: "Work", before: R | None, record: R, origin: Origin) -> None:
        """Settle what a copy from a file or Stripe may change. Raise `Skipped` to ignore it."""

    async def delete(self, work: "Work", record: R) -> None:
        if reason := self.why_not_deleted(record):
            work.problems.refuse(Code.INVALID_STATE, ("id",), reason)
        work.remove(record)

    async def find_stored(self, work: "Work", id: str | None, values: Json) -> R | None:
        """The record that a copy describes."""
        return await work.get(self.table, id)  # type: ignore[type-var]

    async def counterpart(self, work: "Work", record: R, survivor: "Customer") -> R | None:
        """The survivor's own record that leaves no room for this one, which then stays behind."""
        return None

    def why_not_deleted(self, record: R) -> str | None:
        return None

    def anonymize(self, record: R) -> bool:
        """Clear the personal data of a record that outlives erasure. False if it must go."""
        return False

    async def erase(self, work: "Work", customer: "Customer") -> list[R]:
        """Returns the records that it removed."""
        removed = []
        for record in await self.owned_by(work, customer.id):
            if self.anonymize(record):
                work.save(record, silent=True)
            else:
                work.remove(record, silent=True)
                removed.append(record)
        return removed

    async def owned_by(self, work: "Work", customer_id: str) -> list[R]:
        found = [each for by in self._by_owner for each in await work.find(by, customer_id)]
        return list({id(each): each for each in found}.values())

    @cached_property
    def _by_owner(self) -> list[Lookup[R]]:
        # One customer at a time: all that a whole batch of them owns may not fit in memory.
        return [Lookup(self.table, name, expected=lambda _: ()) for name in self.owner_columns]

    async def erase_rows(
        self, work: "Work", customer: "Customer", where: Condition, values: Mapping[str, Any] | None
    ) -> list[R]:
        """For a table that may hold many: one statement that sets `values`, or else deletes."""
        is_first = not (work.is_dry_run or is_erased_already(work, customer))
        if is_first or await work.transaction.exists(self.table, where):
            work.change_at_commit(self.table, where, values)
        return []


def is_erased_already(work: "Work", tombstone: "Customer") -> bool:
    saved = work.saved(tombstone)
    return saved is not None and vars(saved) == vars(tombstone)


def changed(before: Record | None, record: Record, *names: str) -> bool:
    return before is None or any(vars(before)[name] != vars(record)[name] for name in names)


@cache
def all_kinds() -> dict[type[Record], Kind[Any]]:
    """By table, in the order of import."""
    import_declarations()
    kinds = sorted(Kind.__subclasses__(), key=lambda kind: (kind.import_order, kind.__name__))
    return {kind().table: kind() for kind in kinds}


def kind_of(table: type[R]) -> Kind[R]:
    return all_kinds()[table]


@cache
def exported_kinds() -> list[Kind[Any]]:
    return [kind for kind in all_kinds().values() if kind.export is Export.ALWAYS]


@cache
def node_tables() -> list[type[Object]]:
    """What `node` can find."""
    return [table for table in all_kinds() if issubclass(table, Object)]


@cache
def event_types() -> frozenset[str]:
    return frozenset(name for kind in all_kinds().values() for name in kind.event_types)
