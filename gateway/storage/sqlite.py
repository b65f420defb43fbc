"""SQLite in WAL mode: readers never wait, and writers queue."""

import asyncio
import logging
import sqlite3
import time
from collections.abc import AsyncIterator, Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, closing, contextmanager
from datetime import UTC, datetime
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import orjson
import sqlalchemy as sa

from gateway.errors import LimitExceeded, SetupError, Unavailable
from gateway.settings import Settings
from gateway.storage.conditions import Binder
from gateway.storage.database import (
    MIGRATION_WAIT_SECONDS,
    NARROW_TO_ROWS,
    Conflict,
    Database,
    Reader,
    Rows,
    Transaction,
    seqs_unless_many,
)
from gateway.storage.fence import allow_writes
from gateway.storage.records import Decoders, Record, dump_json, layout
from gateway.storage.sqlite_erasure import Scrubber
from gateway.storage.sqlite_statistics import write_statistics
from gateway.storage.sqlite_writer import Writer, is_busy
from gateway.storage.statements import R, insert_sql

OLDEST_VERSION = (3, 35)
# Most reads take less time than handing them to a thread would. One that outlasts this is
# started again on a thread, so that it holds up no other request.
INLINE_SECONDS = 0.005
YIELD_SECONDS = 0.02
ROWS_AT_ONCE = 200

_OUTAGES = {
    sqlite3.SQLITE_BUSY: "The database is busy with another writer. Try again.",
    sqlite3.SQLITE_FULL: "The database's disk is full, so nothing was written.",
    sqlite3.SQLITE_IOERR: "The database's disk failed or is full.",
    sqlite3.SQLITE_READONLY: "The database is read-only, so nothing was written.",
    sqlite3.SQLITE_CANTOPEN: "The database file cannot be opened.",
}
_PLAIN = frozenset({str, int, bool, type(None)})
_DUPLICATES = (sqlite3.SQLITE_CONSTRAINT_UNIQUE, sqlite3.SQLITE_CONSTRAINT_PRIMARYKEY)


class SqliteBinder(Binder):
    __slots__ = ()
    mark = "?"

    def one_of(self, column: str, values: Sequence[str | int]) -> str:
        return f"{column} IN (SELECT value FROM json_each({self.bind_list(values)}))"

    def listed(self, values: Sequence[str]) -> str:
        return f"json_each({self.bind_list(values)})"

    def day(self, column: str) -> str:
        return f"substr({column}, 1, 10)"

    def has_key(self, column: str, key: str) -> str:
        return f"EXISTS (SELECT 1 FROM json_each({column}) WHERE key = {self.bind(key)})"

    def per_parent(
        self, table: str, columns: str, parents: Sequence[str], rest: str, order: str
    ) -> str:
        listed = f"SELECT value AS parent_id FROM json_each({self.bind_list(parents)})"
        return (
            f"SELECT {columns} FROM ({listed})"
            f" CROSS JOIN {table} ON seq IN (SELECT seq FROM {table} WHERE {rest}){order}"
        )


def encode(value: object) -> object:
    if isinstance(value, datetime):
        # A fixed width makes the order of the texts the order of the times.
        return value.astimezone(UTC).isoformat(" ", "microseconds")
    return dump_json(value).decode() if isinstance(value, dict | list) else value


def _encode_all(values: Iterable[object]) -> list[object]:
    return [value if type(value) in _PLAIN else encode(value) for value in values]


_DECODERS: Decoders = (
    (sa.Boolean, bool),
    (sa.DateTime, datetime.fromisoformat),
    (sa.JSON, orjson.loads),
)


class _SqliteReader(Reader):
    binder = SqliteBinder
    decoders = _DECODERS


@contextmanager
def _translated_errors() -> Iterator[None]:
    try:
        yield
    except sqlite3.DatabaseError as error:
        code = getattr(error, "sqlite_errorcode", 0)
        if code in _DUPLICATES:
            raise Conflict from error
        if code & 0xFF in _OUTAGES:
            raise Unavailable(_OUTAGES[code & 0xFF]) from error
        raise


def _read_within(
    seconds: float, connection: sqlite3.Connection, sql: str, values: list[object]
) -> Rows | None:
    deadline = time.monotonic() + seconds
    connection.set_progress_handler(lambda: time.monotonic() > deadline, 2000)
    with _translated_errors():
        try:
            return connection.execute(sql, values).fetchall()
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_INTERRUPT:
                return None
            raise


def is_gateway_file(path: Path) -> bool:
    try:
        address = f"{path.resolve().as_uri()}?mode=ro&immutable=1"
        with closing(sqlite3.connect(address, uri=True)) as connection:
            connection.execute("SELECT secret FROM installation")
            return bool(connection.execute("PRAGMA quick_check").fetchone() == ("ok",))
    except sqlite3.Error:
        return False


class SqliteTransaction(_SqliteReader, Transaction):
    """Holds the file's one write lock from the start, so it needs no finer ones."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        super().__init__()
        self._connection = connection
        self._yield_at = time.monotonic() + YIELD_SECONDS

    async def _yield_if_due(self) -> None:
        """Statements run on the event loop, which a long transaction must not keep to itself."""
        if time.monotonic() > self._yield_at:
            await asyncio.sleep(0)
            self._yield_at = time.monotonic() + YIELD_SECONDS

    async def _run_many(self, sql: str, rows: Iterable[Iterable[Any]]) -> None:
        encoded = map(_encode_all, rows)
        while chunk := list(islice(encoded, ROWS_AT_ONCE)):
            self._connection.executemany(sql, chunk)
            await self._yield_if_due()

    async def _insert(
        self, model: type[Record], records: Sequence[Record], *, with_seq: bool
    ) -> None:
        names = layout(model).names if with_seq else layout(model).inserted
        rows = (map(vars(record).__getitem__, names) for record in records)
        await self._run_many(insert_sql("?", model, with_seq=with_seq), rows)

    async def send_inserts(self) -> None:
        for model, records in self.take_unsent().items():
            await self._insert(model, records, with_seq=False)

    async def load(self, model: type[R], records: Sequence[R]) -> None:
        await self._insert(model, records, with_seq=True)

    async def _run(self, sql: str, values: Sequence[Any]) -> sqlite3.Cursor:
        await self.send_inserts()
        await self._yield_if_due()
        return self._connection.execute(sql, _encode_all(values))

    async def fetch(self, sql: str, values: Sequence[Any]) -> Rows:
        return (await self._run(sql, values)).fetchall()

    async def execute(self, sql: str, values: Sequence[Any]) -> int:
        return (await self._run(sql, values)).rowcount

    async def execute_many(self, sql: str, rows: Sequence[Sequence[Any]]) -> None:
        await self.send_inserts()
        await self._run_many(sql, rows)

    async def lock(self, *names: str, shared: bool = False) -> None:
        pass


class Sqlite(_SqliteReader, Database):
    bulk_pause_seconds = 0.06  # SQLite's own wait looks for the lock every 100 ms

    def __init__(self, settings: Settings, *, prepare_file: bool = True) -> None:
        """To prepare the file is to create it if need be, and to put it in WAL mode."""
        self._prepare_file = prepare_file
        self.path = Path(settings.database_url.removeprefix("sqlite:///")).expanduser()
        self.location = str(self.path)
        self._timeout = settings.statement_timeout
        self._scrubber = Scrubber()
        self._read_threads = ThreadPoolExecutor(4, "sqlite-read")

    def _connect(self, wait: float | None = None) -> sqlite3.Connection:
        connection = sqlite3.connect(
            self.path,
            timeout=wait or self._timeout,
            isolation_level=None,
            check_same_thread=False,
            cached_statements=512,
        )
        try:
            allow_writes(connection)
            connection.execute("PRAGMA synchronous = FULL")
            connection.execute("PRAGMA secure_delete = ON")
        except sqlite3.Error:
            connection.close()
            raise
        return connection

    def is_missing(self) -> bool:
        try:
            self.path.stat()
        except OSError as error:
            return isinstance(error, FileNotFoundError)  # `open` explains any other
        return False

    async def open(self) -> None:
        if sqlite3.sqlite_version_info < OLDEST_VERSION:
            raise SetupError(f"SQLite {sqlite3.sqlite_version} is too old; 3.35 is the oldest")
        try:
            if self._prepare_file:
                if self.is_missing():
                    self.path.touch(mode=0o600)
                await asyncio.to_thread(self._use_wal)
            self._writer, self._reader = Writer(self._connect, self._timeout), self._connect()
        except (OSError, sqlite3.Error) as error:
            reason = error.strerror if isinstance(error, OSError) else error
            raise SetupError(f"cannot open the database {self.location}: {reason}") from error

    def _use_wal(self) -> None:
        # Switching modes does not wait for a lock as other statements do.
        deadline = time.monotonic() + self._timeout
        while True:
            try:
                with closing(self._connect()) as connection:
                    connection.execute("PRAGMA journal_mode = WAL")
                    return
            except sqlite3.OperationalError as error:
                if not is_busy(error) or time.monotonic() > deadline:
                    raise
                time.sleep(0.02)

    async def close(self) -> None:
        await self._writer.close()
        self._read_threads.shutdown(cancel_futures=True)
        self._reader.close()

    async def fetch(self, sql: str, values: Sequence[Any]) -> Rows:
        encoded = _encode_all(values)
        rows = _read_within(min(INLINE_SECONDS, self._timeout), self._reader, sql, encoded)
        if rows is None:
            loop = asyncio.get_running_loop()
            rows = await loop.run_in_executor(self._read_threads, self._slow_read, sql, encoded)
        if rows is None:
            raise LimitExceeded("A statement ran too long", "statement_timeout", self._timeout)
        return rows

    def _slow_read(self, sql: str, values: list[object]) -> Rows | None:
        with _translated_errors(), closing(self._connect()) as connection:
            return _read_within(self._timeout, connection, sql, values)

    @asynccontextmanager
    async def transaction(self) -> AsyncIterator[Transaction]:
        with _translated_errors():
            async with self._writer.transaction() as connection:
                transaction = SqliteTransaction(connection)
                yield transaction
                await transaction.send_inserts()

    @asynccontextmanager
    async def snapshot(self) -> AsyncIterator[Reader]:
        with _translated_errors(), closing(self._connect()) as connection:
            connection.execute("BEGIN")
            yield SqliteTransaction(connection)

    def copy_to(self, path: Path) -> None:
        """One snapshot, with none of the free pages in which erased data could linger."""
        with _translated_errors(), closing(self._connect()) as connection:
            connection.execute("VACUUM INTO ?", [str(path)])

    async def narrow_by_substrings(self, pieces: Sequence[str]) -> list[int] | None:
        # The index keeps no positions, so it is asked for each trigram by itself.
        trigrams = {piece[at : at + 3] for piece in pieces for at in range(len(piece) - 2)}
        if not trigrams:
            # A pair starts a trigram wherever it is looked for, since the ID follows it.
            search = (
                "SELECT DISTINCT doc FROM customer_search_terms"
                " WHERE term >= ?1 AND term <= ?1 || char(1114111) LIMIT ?2"
            )
            return seqs_unless_many(await self.fetch(search, [pieces[0], NARROW_TO_ROWS + 1]))
        quoted = ('"' + trigram.replace('"', '""') + '"' for trigram in sorted(trigrams)[:64])
        search = "SELECT rowid FROM customer_search WHERE customer_search MATCH ?1 LIMIT ?2"
        rows = await self.fetch(search, [" AND ".join(quoted), NARROW_TO_ROWS + 1])
        return seqs_unless_many(rows)

    async def scrub(self, erasures: int) -> bool:
        def step() -> bool:
            with _translated_errors(), closing(self._connect()) as connection:
                return self._scrubber.step(connection, erasures)

        return await self._writer.run_alone(step)

    async def has_table(self, name: str) -> bool:
        return bool(await self.fetch("SELECT 1 FROM sqlite_master WHERE name = ?1", [name]))

    async def alter(self, change: Callable[[sa.Connection], None]) -> None:
        deadline, said = time.monotonic() + MIGRATION_WAIT_SECONDS, False
        obstacle = f"another process that is writing to {self.location}"
        while not await self._writer.run_alone(partial(self._alter_unless_busy, change)):
            if time.monotonic() > deadline:
                raise SetupError(
                    f"cannot migrate: waited {MIGRATION_WAIT_SECONDS} s for {obstacle}"
                )
            if not said:
                logging.getLogger("gateway").warning("The migration is waiting for %s", obstacle)
                said = True
        # A connection reads the statistics once.
        await self._writer.reconnect()
        self._reader.close()
        self._reader = self._connect()

    def _alter_unless_busy(self, change: Callable[[sa.Connection], None]) -> bool:
        engine = sa.create_engine(
            "sqlite://", creator=lambda: self._connect(wait=1), poolclass=sa.NullPool
        )
        try:
            with engine.begin() as connection:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
                change(connection)
                write_statistics(connection)
        except sa.exc.OperationalError as error:
            if not is_busy(error.orig):
                raise
            return False
        return True
