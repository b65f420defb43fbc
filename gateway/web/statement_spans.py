"""A span for each statement of a traced request, by OpenTelemetry's database conventions."""

import re
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable
from contextlib import (
    AbstractAsyncContextManager,
    AbstractContextManager,
    AsyncExitStack,
    asynccontextmanager,
)
from functools import cache, lru_cache, partial
from typing import Any

from opentelemetry.trace import Span, SpanKind, Tracer, get_current_span

from gateway.storage.database import Database, Reader, Transaction
from gateway.storage.discovery import every_table
from gateway.storage.records import Record, layout
from gateway.web.spans import within

Statement = Callable[..., Awaitable[Any]]
Begin = Callable[..., AbstractAsyncContextManager[Any]]
StartSpan = Callable[..., AbstractContextManager[Span]]

# Values are bound, but a few are written out, such as the `LIMIT` that follows from `first`.
_LITERAL = re.compile(r"'(?:[^']|'')*'|(?<![\w$?])\d+")
_VERB = re.compile(r"\b(?:SELECT|INSERT|UPDATE|DELETE)\b|$")
_TARGET = re.compile(r'\b(?:FROM|INTO|JOIN|UPDATE) "?(\w+)')
_CHANGE_WITH_INSERTS = re.compile(r"(WITH i0 AS .*\)) ((?:UPDATE|DELETE) .*)")
_ONE_SERVER = re.compile(r"\[?([^,/]+?)]?(?::(\d+))?")


def trace_statements(tracer: Tracer, database: Database) -> None:
    shared = _attributes_of(database.location)

    def start_span(summary: str, text: str | None = None) -> AbstractContextManager[Span]:
        attributes = shared | {"db.query.summary": summary}
        if text:
            attributes["db.query.text"] = text
        return within(tracer.start_span(summary, kind=SpanKind.CLIENT, attributes=attributes))

    def look_up(sql: str, values: list[Any], shared: Statement = database.look_up) -> Any:
        """A traced request has a statement to itself, so that its span is its own."""
        return (database.fetch if _is_traced() else shared)(sql, values)

    vars(database).update(
        look_up=look_up,
        fetch=partial(_run, start_span, database.fetch),
        transaction=partial(_begin, start_span, database.transaction),
        snapshot=partial(_begin_snapshot, start_span, database.snapshot),
    )


def _attributes_of(location: str) -> dict[str, str | int]:
    if not location.startswith("postgresql://"):
        return {"db.system.name": "sqlite"}
    servers, _, name = location.removeprefix("postgresql://").partition("?")[0].partition("/")
    attributes: dict[str, str | int] = {"db.system.name": "postgresql"}
    if name:
        attributes["db.namespace"] = name
    if server := _ONE_SERVER.fullmatch(servers):
        attributes |= {"server.address": server[1], "server.port": int(server[2] or 5432)}
    return attributes


@cache
def _tables() -> set[str]:
    return {layout(model).table for model in every_table()}


@lru_cache(maxsize=512)
def _described(sql: str) -> tuple[str, str]:
    """A summary such as `SELECT customers`, and the text with no literal."""
    text = _LITERAL.sub("?", sql)
    if joined := _CHANGE_WITH_INSERTS.fullmatch(text):
        return f"{_summary(joined[2])} {_summary(joined[1])}", text
    return _summary(text), text


def _summary(text: str) -> str:
    verb = _VERB.findall(text)[0] or text.partition(" ")[0]
    tables = dict.fromkeys(name for name in _TARGET.findall(text) if name in _tables())
    return " ".join([verb, *tables])


def _is_traced() -> bool:
    """Background tasks have no span, and a request that is not sampled records none."""
    return get_current_span().is_recording()


async def _run(start_span: StartSpan, run: Statement, sql: str, *rest: Any, **named: Any) -> Any:
    if not _is_traced():
        return await run(sql, *rest, **named)
    with start_span(*_described(sql)):
        return await run(sql, *rest, **named)


class _TransactionSpans:
    """Inserts wait for the next statement or the commit, so their span is where they travel."""

    def __init__(self, start_span: StartSpan, transaction: Transaction) -> None:
        self._start_span = start_span
        self._unsent: dict[str, None] = {}
        self._insert_rows, self._send_inserts = transaction.insert_rows, transaction.send_inserts
        vars(transaction).update(
            insert_rows=self._insert,
            send_inserts=self._send,
            fetch=partial(self._run, transaction.fetch),
            execute=partial(self._run, transaction.execute),
            execute_many=partial(self._run, transaction.execute_many),
        )

    def take_inserts(self) -> list[str]:
        """The words that sum up the inserts which wait."""
        tables, self._unsent = self._unsent, {}
        return ["INSERT", *tables] if tables else []

    def _insert(self, rows: Iterable[Record]) -> None:
        rows = list(rows)
        self._unsent |= dict.fromkeys(layout(type(row)).table for row in rows)
        self._insert_rows(rows)

    async def _send(self) -> None:
        if inserts := self.take_inserts():
            with self._start_span(" ".join(inserts)):
                await self._send_inserts()
        else:
            await self._send_inserts()

    async def _run(self, run: Statement, *arguments: Any, **named: Any) -> Any:
        if self._unsent:
            await self._send()
        return await _run(self._start_span, run, *arguments, **named)


def _begin(
    start_span: StartSpan, begin: Begin, *options: Any, **named: Any
) -> AbstractAsyncContextManager[Transaction]:
    plain = begin(*options, **named)
    return _traced_transaction(start_span, plain) if _is_traced() else plain


@asynccontextmanager
async def _traced_transaction(
    start_span: StartSpan, plain: AbstractAsyncContextManager[Transaction]
) -> AsyncIterator[Transaction]:
    async with AsyncExitStack() as stack:
        with start_span("BEGIN"):  # the wait for a connection, or for SQLite's write lock
            transaction = await stack.enter_async_context(plain)
        spans = _TransactionSpans(start_span, transaction)
        yield transaction
        with start_span(" ".join([*spans.take_inserts(), "COMMIT"])):
            await stack.aclose()


@asynccontextmanager
async def _begin_snapshot(start_span: StartSpan, begin: Begin) -> AsyncIterator[Reader]:
    reader: Reader
    async with begin() as reader:
        if "fetch" not in vars(reader):  # or it came from `transaction`, and is traced
            vars(reader).update(fetch=partial(_run, start_span, reader.fetch))
        yield reader
