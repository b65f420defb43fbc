"""WHERE clauses as values. Each renders itself, binding what came from a caller."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

from gateway.errors import BadInput
from gateway.storage.records import Record, layout

Operator = Literal["=", "<>", "<", "<=", ">", ">="]


@cache
def quote(name: str) -> str:
    return f'"{name.rstrip("_")}"'


def refuse_nul(text: str) -> None:
    # PostgreSQL cannot take a NUL, and SQLite would cut the text short at it.
    if "\0" in text:
        raise BadInput("Text cannot contain the NUL character (U+0000).")


class Binder(ABC):
    """Collects one statement's parameters, and spells what the databases spell differently."""

    __slots__ = ("values",)
    mark: str

    def __init__(self) -> None:
        self.values: list[Any] = []

    def bind(self, value: object) -> str:
        if isinstance(value, str):
            refuse_nul(value)
        self.values.append(value)
        return f"{self.mark}{len(self.values)}"

    def bind_position(self, value: object) -> str:
        """A value of the place from which an index is read in order."""
        return self.bind(value)

    def bind_list(self, values: Sequence[str | int]) -> str:
        refuse_nul("".join(map(str, values)))
        return self.bind(list(values))

    @staticmethod
    def time_as(column: str, form: str) -> str:
        """A database that has a decoder for times leaves the form to that."""
        return column

    def locking(self, *, skip_locked: bool = False, shared: bool = False) -> str:
        """What ends a SELECT that locks its rows."""
        return ""

    @abstractmethod
    def one_of(self, column: str, values: Sequence[str | int]) -> str: ...

    @abstractmethod
    def listed(self, values: Sequence[str]) -> str:
        """A table with these values in a column named `value`."""

    @abstractmethod
    def day(self, column: str) -> str:
        """A time's date in UTC, such as 2026-01-31."""

    @abstractmethod
    def has_key(self, column: str, key: str) -> str: ...

    @abstractmethod
    def per_parent(
        self, table: str, columns: str, parents: Sequence[str], rest: str, order: str
    ) -> str:
        """Select from `table` once for each parent; `rest` refers to it as `parent_id`."""


class Condition(ABC):
    __slots__ = ()

    @abstractmethod
    def sql(self, binder: Binder) -> str: ...

    def holds(self, record: Record) -> bool:
        """The same test on a record in memory, for the conditions that a `Lookup` may have."""
        raise NotImplementedError

    def __and__(self, other: "Condition") -> "Condition":
        return self if other is ALWAYS else other if self is ALWAYS else All((self, other))


@dataclass(slots=True, eq=False)
class All(Condition):
    parts: Sequence[Condition]

    def sql(self, binder: Binder) -> str:
        return " AND ".join([part.sql(binder) for part in self.parts]) or "TRUE"

    def holds(self, record: Record) -> bool:
        return all(part.holds(record) for part in self.parts)


@dataclass(slots=True, eq=False)
class AnyOf(Condition):
    parts: Sequence[Condition]

    def sql(self, binder: Binder) -> str:
        return f"({' OR '.join([part.sql(binder) for part in self.parts]) or 'FALSE'})"


ALWAYS = All(())
NEVER = AnyOf(())


@dataclass(slots=True, eq=False)
class Not(Condition):
    """Two-valued: the negation of a test on a null column holds."""

    negated: Condition

    def sql(self, binder: Binder) -> str:
        return f"({self.negated.sql(binder)}) IS NOT TRUE"


class Equal(Condition):
    """Each named column holds the value given for it; None tests for null."""

    __slots__ = ("_text", "wanted")

    def __init__(self, **wanted: object) -> None:
        self.wanted = wanted
        self._text: str | None = None

    def sql(self, binder: Binder) -> str:
        if self._text is not None:
            return self._text
        tests, bound = [], len(binder.values)
        for column, value in self.wanted.items():
            if value is None:
                tests.append(f"{quote(column)} IS NULL")
            elif value is True or value is False:
                # Spelled out, so that a prepared statement can use a partial index.
                tests.append(f"{quote(column)} = {'TRUE' if value else 'FALSE'}")
            else:
                tests.append(f"{quote(column)} = {binder.bind(value)}")
        text = " AND ".join(tests)
        if len(binder.values) == bound:
            self._text = text  # the same in any statement
        return text

    def holds(self, record: Record) -> bool:
        return self.wanted.items() <= vars(record).items()


@dataclass(slots=True, eq=False)
class Present(Condition):
    column: str

    def sql(self, binder: Binder) -> str:
        return f"{quote(self.column)} IS NOT NULL"

    def holds(self, record: Record) -> bool:
        return vars(record)[self.column] is not None


@dataclass(slots=True, eq=False)
class Compare(Condition):
    column: str
    operator: Operator
    value: object

    def sql(self, binder: Binder) -> str:
        return f"{quote(self.column)} {self.operator} {binder.bind(self.value)}"


@dataclass(slots=True, eq=False)
class CompareRow(Condition):
    columns: Sequence[str]
    operator: Operator
    values: Sequence[object]

    def sql(self, binder: Binder) -> str:
        columns = ", ".join(map(quote, self.columns))
        return f"({columns}) {self.operator} ({', '.join(map(binder.bind_position, self.values))})"


@dataclass(slots=True, eq=False)
class In(Condition):
    column: str
    values: Sequence[str | int]

    def sql(self, binder: Binder) -> str:
        if len(self.values) == 1:
            return f"{quote(self.column)} = {binder.bind(self.values[0])}"
        return binder.one_of(quote(self.column), self.values) if self.values else "FALSE"

    def holds(self, record: Record) -> bool:
        return vars(record)[self.column] in self.values


@dataclass(slots=True, eq=False)
class ListedIn(Condition):
    """`column` is among the values of `listed` in the matching rows of another table."""

    column: str
    model: type[Record]
    listed: str
    where: Condition

    def sql(self, binder: Binder) -> str:
        source = f"SELECT {quote(self.listed)} FROM {layout(self.model).table}"
        return f"{quote(self.column)} IN ({source} WHERE {self.where.sql(binder)})"


@dataclass(slots=True, eq=False)
class HasRow(Condition):
    """Another table has a matching row whose `column` holds this row's ID."""

    model: type[Record]
    column: str
    where: Condition

    def sql(self, binder: Binder) -> str:
        source = f"SELECT 1 FROM {layout(self.model).table} WHERE {quote(self.column)} = id"
        return f"EXISTS ({source} AND {self.where.sql(binder)})"


@dataclass(slots=True, eq=False)
class Reference:
    """The object of `target` whose ID the rows of `model` hold in `column`."""

    model: type[Record]
    column: str
    target: type[Record]
    then: "Reference | None" = None  # from the target to a further object

    def select(self, columns: str) -> str:
        columns = self.then.select(columns) if self.then else columns
        outer, target = layout(self.model).table, layout(self.target).table
        its = f"{target}.livemode = {outer}.livemode AND {target}.id = {outer}.{quote(self.column)}"
        return f"(SELECT {columns} FROM {target} WHERE {its})"


@dataclass(slots=True, eq=False)
class Dangling(Condition):
    reference: Reference

    def sql(self, binder: Binder) -> str:
        present = Present(self.reference.column).sql(binder)
        return f"{present} AND NOT EXISTS {self.reference.select('1')}"


@dataclass(slots=True, eq=False)
class AtMostReferenced(Condition):
    """`column` is at most the referenced object's `limit`, or `otherwise` if there is none."""

    column: str
    reference: Reference
    limit: str
    otherwise: object

    def sql(self, binder: Binder) -> str:
        limit = self.reference.select(quote(self.limit))
        return f"{quote(self.column)} <= coalesce({limit}, {binder.bind(self.otherwise)})"


@dataclass(slots=True, eq=False)
class HasKey(Condition):
    column: str
    key: str

    def sql(self, binder: Binder) -> str:
        return binder.has_key(quote(self.column), self.key)


@dataclass(slots=True, eq=False)
class Like(Condition):
    """The text is these literal pieces with anything between them."""

    column: str
    pieces: Sequence[str]

    def sql(self, binder: Binder) -> str:
        pattern = "%".join(re.sub(r"[!%_]", r"!\g<0>", piece) for piece in self.pieces)
        return f"{quote(self.column)} LIKE {binder.bind(pattern)} ESCAPE '!'"


def starting(column: str, start: str) -> Condition:
    """As a range, which an index can serve."""
    below = start.rstrip("\ud7ff\U0010ffff")  # the characters that have no next one
    if not below:
        return Present(column)
    return Compare(column, ">=", start) & Compare(column, "<", below[:-1] + chr(ord(below[-1]) + 1))
