"""Count rows by a key, and add up an amount for each currency."""

from dataclasses import dataclass, field
from typing import Any, Literal

from gateway.errors import LimitExceeded
from gateway.storage.conditions import Binder, Condition, quote
from gateway.storage.database import Database
from gateway.storage.records import Record, layout
from gateway.storage.statements import sum_in_halves, sum_of_halves

MOST_SUMS = 10_000


@dataclass(frozen=True, slots=True)
class ColumnKey:
    column: str
    period: Literal["day", "month"] | None = None  # for a time


@dataclass(frozen=True, slots=True)
class LabelKey:
    """Rows of another table, of which each row may have several."""

    model: type[Record]
    where: Condition
    owner: str
    identity: str  # the same for all spellings of one label
    spelling: str


@dataclass(slots=True)
class Group:
    key: Any
    count: int = 0
    sums: dict[str, int] = field(default_factory=dict)


def _key_sql(binder: Binder, key: ColumnKey | LabelKey) -> tuple[str, str, str]:
    """What to group by, what to show for it, and any join that they need."""
    if isinstance(key, LabelKey):
        columns = f"{key.owner} AS owner, {key.identity} AS label, {key.spelling} AS spelling"
        labels = f"SELECT {columns} FROM {layout(key.model).table}"
        join = f"LEFT JOIN ({labels} WHERE {key.where.sql(binder)}) labels ON owner = id"
        return "label", "min(spelling)", join
    value = binder.day(quote(key.column)) if key.period else quote(key.column)
    value = f"substr({value}, 1, 7)" if key.period == "month" else value
    return value, value, ""


async def read_groups(
    database: Database,
    model: type[Record],
    where: Condition,
    key: ColumnKey | LabelKey,
    amount: str,
) -> list[Group]:
    """In order of their keys, with null last."""
    binder = database.binder()
    chosen = f"SELECT * FROM {layout(model).table} WHERE {where.sql(binder)}"
    by, shown, join = _key_sql(binder, key)
    rows = await database.fetch_with_custom_plan(
        f"SELECT {by}, currency, {shown}, count(*), {sum_in_halves(amount)}"
        f" FROM ({chosen}) chosen {join} GROUP BY 1, 2 LIMIT {MOST_SUMS + 1}",
        binder.values,
    )
    if len(rows) > MOST_SUMS:
        raise LimitExceeded("There are too many groups. Narrow the filter", None, MOST_SUMS)
    groups: dict[Any, Group] = {}
    for identity, currency, spelling, count, high, low in rows:
        group = groups.setdefault(identity, Group(spelling))
        group.key = spelling and min(group.key, spelling)
        group.count += count
        if currency:
            group.sums[currency] = sum_of_halves(high, low)
    return sorted(groups.values(), key=lambda each: (each.key is None, str(each.key).casefold()))
