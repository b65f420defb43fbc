"""Write many customers in one transaction, each by the rules of a single write."""

from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from gateway.customers import deletion, editing, upsert
from gateway.customers.identity import CustomerKey, lock_all
from gateway.customers.tables import Customer
from gateway.storage.records import Json
from gateway.stripe_link.changes import queue_changes
from gateway.writes.fields import Changes
from gateway.writes.idempotency import claim_key
from gateway.writes.problems import Code, MapKey, Path, Problem, Refused
from gateway.writes.work import Work

MOST_ROWS = 250


@dataclass(slots=True)
class Row:
    key: CustomerKey
    changes: Changes
    write: Callable[[Work], Awaitable[Customer]]
    locate: Callable[[Path], Path]  # from a single mutation's arguments to the bulk one's


@dataclass(slots=True)
class RowResult:
    customer: Customer | None = None
    user_errors: list[Problem] = field(default_factory=list)


class RowsRefused(Refused):
    def __init__(self, results: list[RowResult]) -> None:
        problems = (problem for each in results for problem in each.user_errors)
        super().__init__(list(dict.fromkeys(problems)))
        self.results = [RowResult(None, each.user_errors) for each in results]


def upserts(rows: Sequence[Changes]) -> list[Row]:
    async def write(row: Changes, work: Work) -> Customer:
        return (await upsert.upsert(work, row["by"], row["input"]))[0]

    return [
        Row(_key(row["by"]), row["input"], partial(write, row), ("rows", place).__add__)
        for place, row in enumerate(rows)
    ]


def updates(ids: Sequence[str], changes: Changes) -> list[Row]:
    return _by_id(ids, changes, partial(editing.update, changes=changes))


def deletes(ids: Sequence[str]) -> list[Row]:
    return _by_id(ids, {}, deletion.delete)


def _by_id(
    ids: Sequence[str], changes: Changes, write: Callable[..., Awaitable[Customer]]
) -> list[Row]:
    def locate(place: int, path: Path) -> Path:
        return ("ids", place) if path == ("id",) else path

    return [
        Row(CustomerKey(id), changes, partial(write, id=id), partial(locate, place))
        for place, id in enumerate(ids)
    ]


def _key(by: Changes) -> CustomerKey:
    """Only to lock ahead. The row's own write says what is wrong with its key."""
    external = by.get("external_id")
    pair = {external["system"]: external["value"]} if external else {}
    key = CustomerKey(by.get("id"), pair, by.get("email"))
    texts = (key.id or "", key.email or "", *pair, *pair.values())
    return CustomerKey() if "\0" in "".join(texts) else key


async def write_rows(
    work: Work, rows: list[Row], *, atomic: bool, key: str | None, request: object
) -> list[RowResult]:
    if len(rows) > MOST_ROWS:
        message = f"Give at most {MOST_ROWS} rows; this has {len(rows)}."
        work.problems.refuse(Code.TOO_MANY, rows[0].locate(("id",))[:1], message)
    kept, is_repeat = (None, False) if key is None else await claim_key(work, key, request)
    work.problems.refuse_any()
    if kept and is_repeat:
        return await _recalled(work, kept.extras["rows"])
    work.expect({**row.changes, "id": row.key.id} for row in rows)
    await lock_all(work, [row.key for row in rows])
    results = [await _write_row(work, row) for row in rows]
    if atomic and any(each.user_errors for each in results):
        raise RowsRefused(results)
    await queue_changes(work)
    if kept:
        kept.object_id, kept.extras = "", {"rows": list(map(_remembered, results))}
        work.transaction.insert(kept)
    return results


async def _write_row(work: Work, row: Row) -> RowResult:
    try:
        with work.savepoint():
            customer = await row.write(work)
    except Refused as refusal:
        return RowResult(None, [replace(p, path=row.locate(p.path)) for p in refusal.problems])
    return RowResult(customer.copied())  # a later row may change it again


def _remembered(result: RowResult) -> Json:
    problems = [
        (
            each.code,
            [[step] if isinstance(step, MapKey) else step for step in each.path],
            each.message,
        )
        for each in result.user_errors
    ]
    return {"id": result.customer and result.customer.id, "problems": problems}


async def _recalled(work: Work, rows: list[Json]) -> list[RowResult]:
    """With the customers as they are now."""

    def problem(code: str, steps: list[str | int | list[str]], message: str) -> Problem:
        path = tuple(MapKey(step[0]) if isinstance(step, list) else step for step in steps)
        return Problem(Code(code), path, message)

    await lock_all(work, [CustomerKey(row["id"]) for row in rows])
    return [
        RowResult(work.customer(row["id"]), [problem(*each) for each in row["problems"]])
        for row in rows
    ]
