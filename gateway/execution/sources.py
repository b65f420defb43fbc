"""How a schema tells the executors where each field's value comes from.

A field is an attribute of its parent, `Derived` from such attributes, `Loaded` for many parents
at once, or an ordinary resolver. These facts are kept in the graphql-core `extensions`.
"""

from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from gateway.storage.records import Record

# On an input: the scopes of which the caller needs one. On a field: a tuple of such sets.
ACCESS = "access"
# On a field: its `Attribute`, `Derived` or `Loaded`. Absent for an ordinary resolver.
SOURCE = "source"
# On an object type: the table whose records it shows.
MODEL = "model"

Access = frozenset[str]
Arguments = dict[str, Any]
# Which columns of a table the document selects; None for all.
Columns = Callable[[type[Record]], tuple[str, ...] | None]
Context = TypeVar("Context")


def every_column(_: type[Record]) -> None:
    return None


def read_attribute(parent: Any, name: str) -> Any:
    return parent.get(name) if isinstance(parent, dict) else getattr(parent, name)


def read_attributes(parents: list[Any], name: str) -> list[Any]:
    return [each.get(name) if isinstance(each, dict) else getattr(each, name) for each in parents]


@dataclass(frozen=True, slots=True)
class Attribute:
    name: str

    @property
    def inputs(self) -> tuple[str, ...]:
        return (self.name,)

    def value(self, parent: Any) -> Any:
        return read_attribute(parent, self.name)


class Derived:
    """A pure function of the parent's attributes named in `inputs`."""

    __slots__ = ("function", "inputs")

    def __init__(self, function: Callable[..., Any], *inputs: str) -> None:
        self.function = function
        self.inputs = inputs

    def value(self, parent: Any) -> Any:
        return self.function(*[read_attribute(parent, name) for name in self.inputs])


class Composed(Derived):
    """An object made of the parent's attributes, or null if one of them is.

    `parts` names the parent's attribute for each of its own. A plan reads them in place.
    """

    __slots__ = ("parts",)

    def __init__(self, **parts: str) -> None:
        super().__init__(self._compose, *parts.values())
        self.parts = parts

    def _compose(self, *values: object) -> dict[str, object] | None:
        return None if None in values else dict(zip(self.parts, values, strict=True))


@dataclass(slots=True)
class Load(Generic[Context]):
    context: Context
    keys: list[Any]
    columns: Columns
    # What the field's `compile` gave. With it, a loader may answer with finished objects.
    compiled: Any = None
    arguments: Any = None  # of all the plan's fields, for those that it then loads itself


@dataclass(frozen=True, slots=True)
class Loaded:
    """`await function(load, **arguments)` gives one value for each of the load's keys."""

    function: Callable[..., Awaitable[Sequence[Any]]]
    # The parent's attribute that serves as its key; with None, the parent itself does.
    key: str | None = None
    cost: int = 10
    # The most items that these arguments ask for, in the field's list or those directly inside it.
    size: Callable[[Arguments], int] | None = None
    item_cost: int = 0  # of each of those items, whatever is selected
    # Takes the selected `Field`, and gives code that turns rows into its value, or else None.
    compile: Callable[[Any], object] | None = None

    @property
    def inputs(self) -> tuple[str, ...]:
        return (self.key,) if self.key else ()

    def keys(self, parents: list[Any]) -> list[Any]:
        return read_attributes(parents, self.key) if self.key else parents


Source = Attribute | Derived | Loaded
