"""Ask an index whether few rows pass a test, and if so, which.

An index finds a rare value at once, and a scan in page order a common one. Neither planner can tell
which a value is, so the index is asked first; its answer only ever narrows a test.
"""

from dataclasses import dataclass

from gateway.storage.conditions import ALWAYS, Binder, Condition, In, Not, Present, quote
from gateway.storage.database import NARROW_TO_ROWS, Database
from gateway.storage.records import Record, layout
from gateway.storage.statements import Select


@dataclass(slots=True, eq=False)
class IndexPredicate(Condition):
    """The WHERE of a partial index, word for word.

    Only a statement that repeats it can use the index. A page's does not, and so no planner is
    tempted to fetch and sort all the rows with a common value.
    """

    text: str

    def sql(self, binder: Binder) -> str:
        return f"({self.text})"


def among(seqs: list[int] | None) -> Condition:
    return ALWAYS if seqs is None else In("seq", seqs)


async def narrowed(database: Database, model: type[Record], *indexed: Condition) -> Condition:
    """Holds for at least the rows that pass any of these, each of which an index can answer."""
    seqs: list[int] = []
    for where in indexed:
        found = await database.narrow(model, where)
        if found is None or len(seqs) + len(found) > NARROW_TO_ROWS:
            return ALWAYS
        seqs += found
    return among(seqs)


async def narrowed_by_first_rare(
    database: Database, model: type[Record], mode: Condition, tests: list[list[Condition]]
) -> Condition:
    """For tests that must all hold, each given as for `narrowed`. One that is rare is enough."""
    for indexed in tests:
        few = await narrowed(database, model, *(mode & each for each in indexed))
        if few is not ALWAYS:
            return few
    return ALWAYS


async def narrowed_to_owners(
    database: Database, model: type[Record], indexed: Condition
) -> Condition:
    """Holds for at least the customers that own a matching row."""
    binder, owned = database.binder(), indexed & Present("customer_id")
    select = Select(model, owned, ("customer_id",), limit=NARROW_TO_ROWS + 1)
    rows = await database.fetch_with_custom_plan(select.sql(binder), binder.values)
    return In("id", [row[0] for row in rows]) if len(rows) <= NARROW_TO_ROWS else ALWAYS


@dataclass(slots=True, eq=False)
class Owns(Condition):
    """The customer has a row that passes `test`, which is looked for among its own rows."""

    model: type[Record]
    mode: Condition
    test: Condition

    def sql(self, binder: Binder) -> str:
        # Negated twice, so that SQLite cannot read the test's index once for each customer.
        where = (self.mode & Not(Not(self.test))).sql(binder)
        its = f"{quote('customer_id')} = customers.id"
        return f"EXISTS (SELECT 1 FROM {layout(self.model).table} WHERE {its} AND {where})"
