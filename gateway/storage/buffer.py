"""The records that one transaction has read, and the changes that it has yet to send.

Rules read through a `Lookup`, and see the transaction's own changes at once. Nothing is sent before
`flush`, so a refused row of a batch is undone in memory, and a dry run is a batch never flushed.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Generic

from gateway.storage.conditions import ALWAYS, Condition, Equal, In
from gateway.storage.database import Change, Transaction
from gateway.storage.records import Json, Record, layout
from gateway.storage.statements import Parents, R, Select


@dataclass(frozen=True, eq=False)
class Lookup(Generic[R]):
    """A way to find records by the value of one indexed column. Each value is read once."""

    model: type[R]
    column: str
    where: Condition = ALWAYS
    # Locked records may be changed and saved. The others are only to be read.
    lock: bool = True
    columns: tuple[str, ...] | None = None  # of records that are not locked; None for all
    # Also locks the value itself, under this name, so that no one else can take it meanwhile.
    lock_name: str | None = None
    greatest: str | None = None  # only the record with the greatest value in this column
    # The values that a row of a batch will ask for. By default, its value for `column`.
    expected: Callable[[Json], Iterable[object]] | None = None


@dataclass(slots=True, eq=False)
class _Entry:
    record: Any  # the one that rules edit
    saved: Any  # a copy as it was last read or saved; None if it does not exist


def _key(record: Record) -> object:
    return layout(type(record)).identity(record.__dict__)


class WriteBuffer:
    def __init__(
        self,
        transaction: Transaction,
        visible: Callable[[Any], Condition],
        *,
        livemode: bool,
        keys_only: bool = False,
    ) -> None:
        """`visible` gives the rows that the caller may lock. `keys_only` is for a dry run."""
        self._keys_only = keys_only
        self._transaction = transaction
        self._visible = visible
        self._livemode = livemode
        self._entries: defaultdict[type, dict[object, _Entry]] = defaultdict(dict)
        self._indexes: defaultdict[type, dict[str, dict[object, dict[_Entry, None]]]]
        self._indexes = defaultdict(dict)
        self._read: defaultdict[Lookup[Any], dict[str, list[Any]]] = defaultdict(dict)
        self._log: list[tuple[_Entry, Any, Any]] = []  # each change, with its before and after
        # For each open savepoint, the values of the records that were handed out within it.
        self._undo: list[dict[int, tuple[Record, Json]]] = []
        self._rows_consulted: dict[Lookup[Any], int] = {}
        # The rows of a batch. A lookup's first read is for them all, so each takes one statement.
        self.batch: list[Json] = []
        # IDs of customers to which no stored record refers.
        self.unreferenced: set[str] = set()

    def is_known_absent(self, lookup: Lookup[R], value: str) -> bool:
        """Whether `find` would give nothing. It is the usual answer, and this is far quicker."""
        if self._read[lookup].get(value, True):
            return False
        index = self._indexes[lookup.model].get(lookup.column)
        return index is not None and not index.get(value)

    async def find(self, lookup: Lookup[R], value: str) -> list[R]:
        """Oldest first."""
        read, entries = self._read[lookup], self._entries[lookup.model]
        if value not in read and not self._is_unreferenced(lookup, value):
            await self.load(lookup, [value, *self._expected(lookup)])
        found = [each for each in read.get(value, ()) if _key(each) not in entries]
        for entry in self._index(lookup.model, lookup.column).get(value, ()):
            if lookup.where.holds(entry.record):
                found.append(self.watch(entry.record))
        if lookup.greatest and found:
            return [max(found, key=lambda each: vars(each)[lookup.greatest])]
        if len(found) > 1:
            found.sort(key=lambda each: vars(each).get("seq") or float("inf"))
        return found

    def _is_unreferenced(self, lookup: Lookup[R], value: str) -> bool:
        return value in self.unreferenced and lookup.column in layout(lookup.model).customer_columns

    def _expected(self, lookup: Lookup[Any]) -> Iterator[str]:
        rows = self.batch[self._rows_consulted.get(lookup, 0) :]
        self._rows_consulted[lookup] = len(self.batch)
        for row in rows:
            for value in lookup.expected(row) if lookup.expected else [row.get(lookup.column)]:
                if value and isinstance(value, str) and "\0" not in value:
                    yield value

    async def load(self, lookup: Lookup[R], values: Iterable[str]) -> list[R]:
        """Read ahead, in one statement. Returns the stored records that were not yet asked for."""
        read, model = self._read[lookup], lookup.model
        wanted = [value for value in dict.fromkeys(values) if value not in read]
        if not wanted:
            return []
        if lookup.lock_name:
            names = (f"{lookup.lock_name} {self._livemode} {value}" for value in wanted)
            await self._transaction.lock(*names)
        found = await self._select(lookup, wanted)
        for value in wanted:
            read[value] = []
        entries = self._entries[model]
        for record in found:
            if not lookup.lock:
                read[vars(record)[lookup.column]].append(record)
            elif (key := _key(record)) not in entries:
                self._hold(record, key)
        return found

    def _hold(self, record: Record, key: object) -> None:
        self._entries[type(record)][key] = entry = _Entry(record, None)
        self._set_saved(entry, record.copied())

    async def _select(self, lookup: Lookup[R], values: list[str]) -> list[R]:
        model, shape, where = lookup.model, layout(lookup.model), lookup.where
        if "livemode" in shape.columns:
            is_object = lookup.lock and "seq" in shape.columns
            where &= self._visible(model) if is_object else Equal(livemode=self._livemode)
        columns = lookup.columns and tuple(sorted({*lookup.columns, *shape.key, lookup.column}))
        if lookup.greatest:
            per = Parents(lookup.column, values)
            newest = Select(model, where, columns, (lookup.greatest,), True, 1, per)
            return await self._transaction.select(newest)
        where &= In(lookup.column, values)
        if not lookup.lock:
            return await self._transaction.select(Select(model, where, columns))
        # In one order for all, so that two batches wait for each other and do not deadlock.
        order = ("seq",) if "seq" in shape.columns else shape.key
        return await self._transaction.select_locked(Select(model, where, order=order))

    def _index(self, model: type, column: str) -> dict[object, dict[_Entry, None]]:
        indexes = self._indexes[model]
        if column not in indexes:
            index = indexes.setdefault(column, {})
            for entry in self._entries[model].values():
                if entry.saved is not None:
                    index.setdefault(vars(entry.saved)[column], {})[entry] = None
        return indexes[column]

    def _set_saved(self, entry: _Entry, saved: Record | None) -> None:
        for column, index in self._indexes[type(entry.record)].items():
            if entry.saved is not None:
                del index[vars(entry.saved)[column]][entry]
            if saved is not None:
                index.setdefault(vars(saved)[column], {})[entry] = None
        entry.saved = saved

    def held(self, model: type[R], key: object) -> R | None:
        """A record that is locked or new, by its key within the mode."""
        entry = self._entries[model].get(key)
        return self.watch(entry.record) if entry and entry.saved is not None else None

    def saved(self, record: R) -> R | None:
        """The record as it was last read or saved; None if it is new."""
        model = type(record)
        entry = self._entries[model].get(layout(model).identity(record.__dict__))
        return entry.saved if entry else None

    def put(self, record: Record) -> None:
        """Insert a record, or update one that is locked."""
        self._change(record, record.copied())

    def delete(self, record: Record) -> None:
        self._change(record, None)

    def _change(self, record: Record, after: Record | None) -> None:
        entries, key = self._entries[type(record)], _key(record)
        if (entry := entries.get(key)) is None:
            entry = entries[key] = _Entry(record, None)
        before, entry.record = entry.saved, record
        self._log.append((entry, before, after))
        self._set_saved(entry, after)
        if before and after and not after.is_found_differently(before):
            return
        old = self._index_rows(before) if before else {}
        for identity, row in (self._index_rows(after) if after else {}).items():
            if not old.pop(identity, None):
                self._change(row, row)
        for (model, row_key), row in old.items():
            if row_key not in self._entries[model]:
                self._hold(row, row_key)  # it is stored, though it was never read
            self._change(row, None)

    def _index_rows(self, record: Record) -> dict[tuple[type, object], Record]:
        rows = record.key_rows() if self._keys_only else record.index_rows()
        return {(type(row), _key(row)): row for row in rows}

    @property
    def change_count(self) -> int:
        return len(self._log)

    def net_changes(self) -> list[tuple[Any, Any]]:
        """Each changed record as it was at first, and as it is now."""
        first = {entry: before for entry, before, _ in reversed(self._log)}
        return [(before, entry.saved) for entry, before in reversed(first.items())]

    def added(self) -> list[Record] | None:
        """The new records without their index rows, or None if any record has been changed."""
        if any(before is not None for _, before, _ in self._log):
            return None
        return [after for entry, _, after in self._log if after is not entry.record]

    def changed_models(self) -> set[type[Record]]:
        return {type(entry.record) for entry, *_ in self._log}

    def watch(self, record: R) -> R:
        """Have the open savepoints restore this record's values, should they be rolled back."""
        for undo in self._undo:
            if id(record) not in undo:
                undo[id(record)] = (record, dict(record.__dict__))
        return record

    def savepoint(self) -> int:
        """End it with `release` or `roll_back`."""
        self._undo.append({})
        return len(self._log)

    def release(self) -> None:
        self._undo.pop()

    def roll_back(self, savepoint: int) -> None:
        while len(self._log) > savepoint:
            entry, before, _ = self._log.pop()
            self._set_saved(entry, before)
            if before is not None:
                vars(entry.record).update(vars(before))
        for record, values in self._undo.pop().values():
            vars(record).update(values)

    async def flush(self, more: Sequence[Record] = ()) -> None:
        """Send updates and deletes in order, and then the inserts, with `more` among them."""
        log, self._log = self._log, []
        inserts: dict[_Entry, Record] = {}
        changes: list[Change] = []
        for entry, before, after in log:
            if before is not None and entry not in inserts:
                changes.append((before, after))
            elif after is None:
                del inserts[entry]
            else:
                inserts[entry] = after
        await self._transaction.write_rows(changes, [*inserts.values(), *more])
