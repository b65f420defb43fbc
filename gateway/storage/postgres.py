"""PostgreSQL through asyncpg: reads, transactions, and what their failures mean."""

import asyncio
import math
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import asynccontextmanager, suppress
from functools import partial
from typing import Any, NoReturn

import asyncpg
import orjson
import sqlalchemy as sa

from gateway.customers.tables import Customer
from gateway.errors import LimitExceeded, SetupError, Unavailable
from gateway.settings import Settings
from gateway.storage.conditions import All, Like
from gateway.storage.database import (
    NARROW_TO_ROWS,
    Conflict,
    Database,
    PoolState,
    Reader,
    Rows,
    Transaction,
    seqs_unless_many,
)
from gateway.storage.discovery import every_table
from gateway.storage.look_ups import LookUps
from gateway.storage.postgres_alter import alter
from gateway.storage.postgres_connector import (
    BULK_APPLICATION_NAME,
    DRIVER_ERRORS,
    IS_READ_ONLY,
    Connector,
    within,
)
from gateway.storage.postgres_monitor import Monitor
from gateway.storage.postgres_outages import READ_ONLY, UNREACHABLE, CannotConnect, OutageLog
from gateway.storage.postgres_pool import Connection, Pool
from gateway.storage.postgres_schema import Schema, ensure_index, find_schema, identifier
from gateway.storage.postgres_transaction import PostgresReader, PostgresTransaction, lock_key
from gateway.storage.postgres_url import CONNECT_SECONDS, parse_url
from gateway.storage.records import dump_json, layout

_LOST = (
    OSError,
    asyncpg.PostgresConnectionError,
    asyncpg.OperatorInterventionError,
    asyncpg.IdleInTransactionSessionTimeoutError,
    # An idle connection that the server has said goodbye on, and not yet closed.
    asyncpg.InternalClientError,
)
# The server's own words for these hold no customer's data, so they may be logged.
_REFUSALS = {
    asyncpg.LockNotAvailableError: "The database is locked. Try again.",
    asyncpg.InsufficientPrivilegeError: "The gateway's role in the database lacks a privilege.",
    asyncpg.InsufficientResourcesError: UNREACHABLE,
}
_RACES = (asyncpg.UniqueViolationError, asyncpg.TransactionRollbackError)


async def _fetch_unnamed(connection: Connection, sql: str, *values: Any) -> Any:
    return await (await connection.prepare(sql, name="")).fetch(*values)


class Postgres(PostgresReader, Database):
    def __init__(
        self, settings: Settings, on_connect: Callable[[Connection], Awaitable[None]] | None = None
    ) -> None:
        """`on_connect` sees each new connection of the pool, and may raise `Unavailable`."""
        self._on_connect = on_connect
        self._url = url = parse_url(settings.database_url)
        self.location = url.location
        self._timeout = settings.statement_timeout
        self._stall_timeout = settings.stall_timeout
        self._schema = Schema("public")  # until `open` finds it
        self._opening = self._connect_failed = False
        self._outages = OutageLog(self.location)
        self._behind_pooler = behind_pooler = settings.transaction_pooler or url.behind_pooler
        self._connector = Connector(url, behind_pooler=behind_pooler)
        self._pool = Pool(self._connect_for_pool, settings.database_pool_size, self._timeout)
        self._look_ups = LookUps(self)
        answer_timeout = CONNECT_SECONDS if math.isinf(url.connect_timeout) else url.connect_timeout
        self._monitor = Monitor(
            self._connector,
            partial(self._connect, search=True),
            self._pool,
            self._outages,
            # In a pooler's queue, the check may be behind statements that are only slow.
            answer_timeout=answer_timeout + (2 * self._timeout if behind_pooler else 0),
            stall_timeout=self._stall_timeout,
        )

    async def _connect(self, *, search: bool = False) -> Connection:
        try:
            connection = await self._connector.connect(search=search)
        except CannotConnect as error:
            self._connect_failed = True
            if not self._opening:
                self._outages.failed("connections", error.reason)
            raise
        self._connect_failed = False
        self._outages.recovered("connections")
        return connection

    async def _connect_for_pool(self) -> Connection:
        connection = await self._connect()
        try:
            await within(self._timeout, self._set_up(connection))
        except BaseException as error:
            connection.terminate()
            if isinstance(error, DRIVER_ERRORS):
                raise Unavailable(UNREACHABLE) from error
            raise
        return connection

    async def _set_up(self, connection: Connection) -> None:
        await connection.set_type_codec(
            "json", schema="pg_catalog", encoder=dump_json, decoder=orjson.loads, format="binary"
        )
        if not self._behind_pooler:
            # The write that fills the search index's list empties it, and its caller waits.
            await connection.execute("SET gin_pending_list_limit = '1MB'")
        if self._on_connect:
            await self._on_connect(connection)

    async def _connect_for_changes(self) -> Connection:
        """Outside the pool, so its statements may take any time."""
        return await self._connector.connect(name=BULK_APPLICATION_NAME)

    async def open(self) -> None:
        self._opening = True
        try:
            self._schema = await self._usable_schema()
        except BaseException as error:
            await self.close()
            if not isinstance(error, Unavailable):
                raise
            reason = error.reason if isinstance(error, CannotConnect) else error.__cause__
            raise SetupError(f"cannot connect to {self.location}: {reason}") from None
        self._opening = False

    async def _usable_schema(self) -> Schema:
        ((encoding, role),) = await self.fetch(
            "SELECT current_setting('server_encoding'), quote_ident(current_user)", []
        )
        if encoding != "UTF8":
            raise SetupError(f"{self.location} has the encoding {encoding}; it must be UTF8")
        schema, wanted = await find_schema(self), self._url.schema
        if wanted and (schema and schema.name) != wanted:
            raise SetupError(
                f"a pooler cannot select the schema {wanted}. Create it, and run:"
                f" ALTER ROLE {role} SET search_path = {identifier(wanted)}"
            )
        if not schema:
            raise SetupError(f"no schema of the search path exists in {self.location}")
        if not schema.permitted:
            name = identifier(schema.name)
            raise SetupError(
                f"the role {role} may not use the gateway's tables in {self.location}. Run:"
                f" GRANT USAGE ON SCHEMA {name} TO {role};"
                f" GRANT ALL ON ALL TABLES IN SCHEMA {name} TO {role};"
                f" GRANT ALL ON ALL SEQUENCES IN SCHEMA {name} TO {role}"
            )
        return schema

    async def close(self) -> None:
        await asyncio.gather(self._pool.close(), self._monitor.pool.close())

    def pool_state(self) -> PoolState:
        return self._pool.state()

    async def monitor(self) -> None:
        await self._monitor.run()

    async def is_writable(self) -> bool:
        # A busy pool is no reason to leave the balancer, but one that cannot connect is.
        if not self._connect_failed:
            with suppress(CannotConnect):
                return await self._is_writable(self._monitor.pool)
        return await self._is_writable(self._pool)

    async def _is_writable(self, pool: Pool) -> bool:
        connection = await pool.acquire()
        try:
            read_only = await connection.fetchval(f"SELECT {IS_READ_ONLY} FROM installation")
        except BaseException as error:
            self._fail_read(pool, connection, error)
        pool.release(connection)
        return not read_only

    def _translated(self, error: BaseException, connection: Connection) -> BaseException:
        if isinstance(error, asyncpg.QueryCanceledError):
            return LimitExceeded("A statement ran too long", "statement_timeout", self._timeout)
        if isinstance(error, _RACES):
            return Conflict()
        if isinstance(error, asyncpg.ReadOnlySQLTransactionError):
            return Unavailable(READ_ONLY)
        for refusal, message in _REFUSALS.items():
            if isinstance(error, refusal):
                self._outages.note(f"refused a statement: {error.args[0]}")
                return Unavailable(message)
        # asyncpg drops its protocol object when a connection is cut between two of its steps.
        closed = (
            isinstance(error, asyncpg.InterfaceError | AttributeError) and connection.is_closed()
        )
        return Unavailable(UNREACHABLE) if closed or isinstance(error, _LOST) else error

    def _fail_read(self, pool: Pool, connection: Connection, error: BaseException) -> NoReturn:
        pool.discard(connection)
        if (translated := self._translated(error, connection)) is error:
            raise error
        # A standby cancels a read that is in the way of its replay.
        raise (
            Unavailable(UNREACHABLE) if isinstance(translated, Conflict) else translated
        ) from error

    async def _read(self, send: Callable[..., Awaitable[Any]], *arguments: Any) -> Rows:
        connection = await self._pool.acquire()
        connection.ticks = 0
        try:
            rows: Rows = await send(connection, *arguments)
        except BaseException as error:
            self._fail_read(self._pool, connection, error)
        self._pool.release(connection)
        return rows

    def fetch(
        self, sql: str, values: Sequence[Any], *, custom_plan: bool = False
    ) -> Awaitable[Rows]:
        return self._read(_fetch_unnamed if custom_plan else Connection.fetch, sql, *values)

    def look_up(self, sql: str, values: list[Any]) -> Awaitable[Rows]:
        return (self._look_ups.look_up if self._pool.users else self.fetch)(sql, values)

    def fetch_many(self, sql: str, each: Sequence[Sequence[Any]]) -> Awaitable[Rows]:
        """The rows of a statement for each set of values, in one round trip."""
        return self._read(Connection.fetchmany, sql, each)

    @asynccontextmanager
    async def transaction(self, snapshot: bool = False) -> AsyncIterator[Transaction]:
        connection = await self._pool.acquire()
        try:
            transaction = PostgresTransaction(
                connection, self._schema.name, self._stall_timeout, snapshot=snapshot
            )
            yield transaction
            await transaction.commit()
        except BaseException as error:
            translated = self._translated(error, connection)
            if isinstance(translated, asyncio.CancelledError | LimitExceeded | Unavailable):
                self._pool.discard(connection)
            else:
                await self._roll_back(connection)
            if translated is error:
                raise
            raise translated from error
        self._pool.release(connection)

    @asynccontextmanager
    async def snapshot(self) -> AsyncIterator[Reader]:
        async with self.transaction(True) as transaction:
            yield transaction

    async def _roll_back(self, connection: Connection) -> None:
        try:
            if connection.is_in_transaction():
                connection.ticks = 0
                await connection.execute("ROLLBACK")
        except BaseException as error:
            self._pool.discard(connection)
            if not isinstance(error, Exception):
                raise
        else:
            self._pool.release(connection)

    async def fetch_with_custom_plan(self, sql: str, values: Sequence[Any]) -> Rows:
        return await self.fetch(sql, values, custom_plan=True)

    async def narrow_by_substrings(self, pieces: Sequence[str]) -> list[int] | None:
        if tests := [Like("search_text", ["", piece, ""]) for piece in pieces if len(piece) > 2]:
            return await self.narrow(Customer, All(tests))
        pairs = [piece for piece in pieces if not piece.isascii()]
        if not pairs:
            return None  # to index these would take a second GIN entry for every customer
        search = (
            "SELECT seq FROM customers WHERE octet_length(search_text) <> length(search_text)"
            f" AND gateway_pairs(search_text) @> $1::text[] LIMIT {NARROW_TO_ROWS + 1}"
        )
        return seqs_unless_many(await self.fetch_with_custom_plan(search, [pairs]))

    async def scrub(self, erasures: int) -> bool:
        return True  # dead rows are autovacuum's to remove

    async def note_growth(self) -> None:
        # With no statistics, it scans a whole table for a list of keys.
        small = (
            "SELECT name FROM unnest($1::text[]) name, pg_class WHERE oid = name::regclass AND"
            " reltuples < 1000"
        )
        for (table,) in await self.fetch(small, [[layout(model).table for model in every_table()]]):
            with suppress(LimitExceeded):
                await self.fetch_with_custom_plan(f"ANALYZE (SKIP_LOCKED) {table}", [])

    async def finish_bulk_write(self) -> None:
        clean = (
            "SELECT gin_clean_pending_list(oid) FROM pg_class"
            " WHERE oid = to_regclass($1::text) AND pg_has_role(relowner, 'USAGE')"
        )
        with suppress(LimitExceeded):
            await self.fetch(clean, [self._qualified("customer_search")])

    async def ensure_indexes(self, *, build: bool = True) -> list[str]:
        connection = await self._connect_for_changes()
        try:
            advice = await ensure_index(connection, self._schema.name, build=build)
        finally:
            await connection.close()
        return [advice] if advice else []

    def _qualified(self, name: str) -> str:
        return f"{identifier(self._schema.name)}.{name}"

    async def has_table(self, name: str) -> bool:
        exists = "SELECT to_regclass($1::text) IS NOT NULL"
        return bool((await self.fetch(exists, [self._qualified(name)]))[0][0])

    async def alter(self, change: Callable[[sa.Connection], None]) -> None:
        def change_own_schema(connection: sa.Connection) -> None:
            name = identifier(self._schema.name)
            if not self._schema.exists:
                connection.exec_driver_sql(f"CREATE SCHEMA IF NOT EXISTS {name}")
            # Or it would find the tables of an installation later in the path.
            connection.exec_driver_sql(f"SET LOCAL search_path = {name}")
            change(connection)

        await alter(
            self._connect_for_changes, lock_key(self._schema.name, "alter"), change_own_schema
        )
        await self.ensure_indexes()
