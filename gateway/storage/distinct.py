"""Read distinct values from an index, in a time that does not grow with how often each repeats."""

from collections.abc import Sequence

from gateway.storage.conditions import Condition, quote
from gateway.storage.database import Reader, Rows
from gateway.storage.records import Record, layout

_LAST_CHARACTER = "\U0010ffff"


async def values_in_index(
    reader: Reader,
    model: type[Record],
    where: Condition,
    column: str,
    *,
    exact: Sequence[str],
    starts: Sequence[str],
    most_per_start: int,
) -> list[str]:
    """The stored values that are among `exact`, or begin with one of `starts`."""
    binder, name = reader.binder(), quote(column)
    source = f"SELECT {name} FROM {layout(model).table} WHERE {where.sql(binder)}"

    def first(test: str) -> str:
        return f"({source} AND {test} ORDER BY {name} LIMIT 1)"

    # Neither database skips from one value to the next by itself.
    stop = f"value || {binder.bind(_LAST_CHARACTER)}"
    rows = await reader.fetch(
        "WITH RECURSIVE walk(found, stop, step) AS ("
        f"SELECT {first(f'{name} >= value AND {name} < {stop}')}, {stop}, 1"
        f" FROM {binder.listed(starts)} UNION ALL"
        f" SELECT {first(f'{name} > found AND {name} < stop')}, stop, step + 1 FROM walk"
        f" WHERE found IS NOT NULL AND step < {most_per_start:d})"
        " SELECT found FROM walk UNION"
        f" SELECT {first(f'{name} = value')} FROM {binder.listed(exact)}",
        binder.values,
    )
    return sorted(value for (value,) in rows if value is not None)


async def counts_in_index(
    reader: Reader,
    model: type[Record],
    stretches: Sequence[Condition],
    columns: Sequence[str],
    limit: int,
) -> Rows:
    """For each stretch, its first distinct values of these columns, each with its count."""
    binder, names = reader.binder(), ", ".join(map(quote, columns))
    selects = [
        f"SELECT * FROM (SELECT {names}, count(*) FROM {layout(model).table}"
        f" WHERE {where.sql(binder)} GROUP BY {names} ORDER BY {names} LIMIT {limit:d}) stretch"
        for where in stretches
    ]
    return await reader.fetch(" UNION ".join(selects), binder.values) if selects else []


async def bounded_counts(
    reader: Reader, searches: Sequence[tuple[type[Record], Condition, int]]
) -> list[int]:
    """How many rows of each table match, counting no further than each limit."""
    binder = reader.binder()
    counts = [
        f"(SELECT count(*) FROM (SELECT 1 FROM {layout(model).table}"
        f" WHERE {where.sql(binder)} LIMIT {limit:d}) found)"
        for model, where, limit in searches
    ]
    return list((await reader.fetch(f"SELECT {', '.join(counts)}", binder.values))[0])
