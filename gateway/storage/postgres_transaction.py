"""PostgreSQL's dialect and its transactions: row locks, advisory locks and COPY."""

import hashlib
from collections.abc import Awaitable, Sequence
from datetime import datetime
from operator import itemgetter
from typing import Any, TypeVar

from gateway.storage.conditions import Binder
from gateway.storage.database import Change, Reader, Rows, Transaction
from gateway.storage.fence import APPLICATION_NAME
from gateway.storage.postgres_connector import BULK_APPLICATION_NAME
from gateway.storage.postgres_monitor import BULK_STALL_SECONDS
from gateway.storage.postgres_pool import Connection
from gateway.storage.records import AS_MICROSECONDS, Record, layout
from gateway.storage.statements import R, insert_sql

T = TypeVar("T")

# Up to this many rows go in one statement; more are sent by COPY.
ROWS_PER_STATEMENT = 12
_POSITION_TYPES = {datetime: "timestamptz", int: "bigint", str: "text"}


class PostgresBinder(Binder):
    __slots__ = ()
    mark = "$"

    @staticmethod
    def time_as(column: str, form: str) -> str:
        if form == AS_MICROSECONDS:
            return f"(extract(epoch FROM {column}) * 1000000)::bigint"
        text = f"""to_char({column} AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.US"Z"')"""
        return f"replace({text}, '.000000', '')"

    def bind_position(self, value: object) -> str:
        # Hidden from the planner, which would otherwise plan each page anew to no gain.
        type_ = _POSITION_TYPES.get(type(value))
        return f"(SELECT {self.bind(value)}::{type_})" if type_ else self.bind(value)

    def locking(self, *, skip_locked: bool = False, shared: bool = False) -> str:
        return f" FOR {'SHARE' if shared else 'UPDATE'}{' SKIP LOCKED' if skip_locked else ''}"

    def one_of(self, column: str, values: Sequence[str | int]) -> str:
        return f"{column} = ANY({self.bind_list(values)})"

    def listed(self, values: Sequence[str]) -> str:
        return f"unnest({self.bind_list(values)}::text[]) listed(value)"

    def day(self, column: str) -> str:
        return f"to_char({column} AT TIME ZONE 'UTC', 'YYYY-MM-DD')"

    def has_key(self, column: str, key: str) -> str:
        return f"{column} ->> {self.bind(key)}::text IS NOT NULL"

    def per_parent(
        self, table: str, columns: str, parents: Sequence[str], rest: str, order: str
    ) -> str:
        # As JSON: asyncpg is slow to encode an array, and a short one would be planned each time.
        listed = f"json_array_elements_text({self.bind_list(parents)}::json)"
        # The join can only be a nested loop, which keeps the order of each parent's rows.
        return (
            f"SELECT {columns} FROM {listed} parent(parent_id),"
            f" LATERAL (SELECT * FROM {table} WHERE {rest}) page"
        )


class PostgresReader(Reader):
    binder = PostgresBinder


def lock_key(schema: str, name: str) -> int:
    """Advisory locks span a database. Those of `public` are the ones that older releases take."""
    name = name if schema == "public" else f"{schema}\0{name}"
    return int.from_bytes(hashlib.blake2b(name.encode(), digest_size=8).digest(), signed=True)


def _idle_limit(seconds: float) -> str:
    # LOCAL, since a pooler hands the session to others afterwards.
    return f"SET LOCAL idle_in_transaction_session_timeout = {round(seconds * 1000)}"


def _inserting(by_table: dict[type[Record], list[Record]], values: list[object]) -> str:
    """A WITH clause that inserts the rows. Their values are added to those already bound."""
    inserts: list[str] = []
    for model, records in by_table.items():
        inserts.append(f"i{len(inserts)} AS ({insert_sql('$', model, len(records), len(values))})")
        names = layout(model).inserted
        for record in records:
            values += map(vars(record).__getitem__, names)
    return f"WITH {', '.join(inserts)}"


class PostgresTransaction(PostgresReader, Transaction):
    """Begins with its first statement. One that only inserts is a single statement in all."""

    def __init__(
        self, connection: Connection, schema: str, stall_timeout: float, *, snapshot: bool
    ) -> None:
        super().__init__()
        self._schema = schema
        self._stall_timeout = stall_timeout
        self._snapshot = snapshot
        self._may_pause = False
        self._connection = connection
        self._begun = False

    async def _timed(self, statement: Awaitable[T]) -> T:
        self._connection.ticks = 0
        try:
            return await statement
        finally:
            self._connection.ticks = None

    async def _send(self, sql: str) -> None:
        await self._timed((await self._ready()).execute(sql))

    async def _ready(self, *, last: bool = False) -> Connection:
        unsent = self.take_unsent()
        few = sum(map(len, unsent.values())) <= ROWS_PER_STATEMENT
        if not self._begun and not (last and few):
            self._begun = True
            # A snapshot keeps no writer waiting, and an export may wait long on its reader.
            rest = (
                "REPEATABLE READ READ ONLY"
                if self._snapshot
                else f"READ COMMITTED; {_idle_limit(self._stall_timeout)}"
            )
            await self._timed(self._connection.execute(f"BEGIN ISOLATION LEVEL {rest}"))
        if not few:
            for model, records in unsent.items():
                await self._copy(model, layout(model).inserted, records)
        elif unsent:
            values: list[object] = []
            sql = f"{_inserting(unsent, values)} SELECT"
            await self._timed(self._connection.execute(sql, *values))
        return self._connection

    async def write_rows(self, changes: Sequence[Change], inserts: Sequence[Record]) -> None:
        """A lone change goes in one statement with a few inserts, such as that of its event."""
        by_table: dict[type[Record], list[Record]] = {}
        if len(changes) == 1 and len(inserts) <= ROWS_PER_STATEMENT:
            for row in inserts:
                by_table.setdefault(type(row), []).append(row)
        # The parts of a statement run in no set order, so they must not share a table.
        if by_table and type(changes[0][0]) not in by_table:
            sql, values = self._change_statement(*changes[0])
            await self.execute(f"{_inserting(by_table, values)} {sql or 'SELECT'}", values)
        else:
            await super().write_rows(changes, inserts)

    async def _copy(
        self, model: type[Record], names: tuple[str, ...], records: Sequence[Record]
    ) -> None:
        shape, rows = layout(model), map(itemgetter(*names), map(vars, records))
        copy = self._connection.copy_records_to_table(
            shape.table,
            columns=[shape.columns[name].name for name in names],
            records=rows if names[1:] else zip(rows, strict=True),
        )
        await self._timed(copy)

    async def load(self, model: type[R], records: Sequence[R]) -> None:
        shape = layout(model)
        await self.allow_pauses(True)
        await self._ready()
        await self._copy(model, shape.names, records)
        if "seq" in shape.names:
            go_on = "SELECT setval(pg_get_serial_sequence($1, 'seq'), $2)"
            await self.fetch(go_on, [shape.table, vars(records[-1])["seq"]])

    async def send_inserts(self) -> None:
        await self._ready()

    async def commit(self) -> None:
        await self._ready(last=True)
        if self._begun:
            await self._timed(self._connection.execute("COMMIT"))

    async def fetch(self, sql: str, values: Sequence[Any]) -> Rows:
        rows: Any = await self._timed((await self._ready()).fetch(sql, *values))
        return rows  # type: ignore[no-any-return]

    async def execute(self, sql: str, values: Sequence[Any]) -> int:
        status = await self._timed((await self._ready()).execute(sql, *values))
        return int(status.rpartition(" ")[2])

    async def allow_pauses(self, allowed: bool) -> None:
        if allowed != self._may_pause:
            self._may_pause = allowed
            name, seconds = (
                (BULK_APPLICATION_NAME, BULK_STALL_SECONDS) if allowed else (APPLICATION_NAME, 0)
            )
            limit = _idle_limit(max(seconds, self._stall_timeout))
            await self._send(f"{limit}; SET LOCAL application_name = '{name}'")

    async def use_custom_plans(self) -> None:
        await self._send("SET LOCAL plan_cache_mode = force_custom_plan")

    async def index_in_bulk(self) -> None:
        await self._send("SET LOCAL gin_pending_list_limit = '16MB'")

    async def execute_many(self, sql: str, rows: Sequence[Sequence[Any]]) -> None:
        await self._timed((await self._ready()).executemany(sql, rows))

    async def lock(self, *names: str, shared: bool = False) -> None:
        take = f"pg_advisory_xact_lock{'_shared' if shared else ''}"
        # In one order for all, against deadlocks.
        keys = sorted(lock_key(self._schema, name) for name in names)
        await self.fetch(f"SELECT {take}(key) FROM unnest($1::bigint[]) key", [keys])
