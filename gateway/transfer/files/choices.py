"""The options that settle what a file leaves open."""

from dataclasses import dataclass, field
from enum import StrEnum, auto

from gateway.errors import SetupError


class Unreadable(SetupError):
    """The file as a whole cannot be read, or is ambiguous."""


class DateOrder(StrEnum):
    DMY = auto()
    MDY = auto()


class DecimalMark(StrEnum):
    POINT = auto()
    COMMA = auto()


class Amounts(StrEnum):
    MAJOR = auto()
    MINOR = auto()


@dataclass(frozen=True)
class Choices:
    source: str  # the system that a table's own IDs belong to
    source_is_chosen: bool = False
    currency: str = "usd"  # of an amount in a row that names none
    mapped: dict[str, str] = field(default_factory=dict)  # by header
    encoding: str | None = None
    sheet: str | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    amounts: Amounts | None = None
