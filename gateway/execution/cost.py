"""What a document costs: about one for each value that its reply can hold."""

from collections.abc import Callable, Mapping

from graphql import GraphQLSchema

from gateway.execution.selection import Field, Selection
from gateway.execution.sources import Arguments, Loaded

Bound = Mapping[Field, Arguments | Exception]
# A number where no page size is involved, so that a request reckons only what can vary.
Cost = int | Callable[[Bound], int]

# Introspection has a budget of its own, so that no setting of the cost limit breaks tools.
INTROSPECTION_BUDGET = 100_000
# No type is wrapped more deeply than [T!]!, so a fourth `ofType` is null.
_DEEPEST_WRAPPING = 3


class Estimate:
    """Only page sizes bear on a plan's cost, and a client's are mostly the same each time."""

    def __init__(self, root: Selection) -> None:
        self._cost = cost_of(root)
        self._sized = [
            field for field in root.walk() if isinstance(field.source, Loaded) and field.source.size
        ]
        self._sizes: list[int] | None = None
        self._last = 0

    def of(self, arguments: Bound) -> int:
        sizes = [_size(field, arguments) for field in self._sized]
        if sizes != self._sizes:
            self._sizes, self._last = sizes, estimate_cost(self._cost, arguments)
        return self._last


def estimate_cost(cost: Cost, arguments: Bound) -> int:
    return cost if isinstance(cost, int) else cost(arguments)


def cost_of(selection: Selection, paged_by: Field | None = None) -> Cost:
    costs = [_field_cost(field, paged_by) for field in selection.fields]
    fixed = sum(cost for cost in costs if isinstance(cost, int))
    varying = [cost for cost in costs if not isinstance(cost, int)]
    return (lambda bound: fixed + sum([cost(bound) for cost in varying])) if varying else fixed


def _field_cost(field: Field, paged_by: Field | None) -> Cost:
    loaded = field.source if isinstance(field.source, Loaded) else None
    own, item_cost = (loaded.cost, loaded.item_cost) if loaded else (1, 0)
    if not field.selections or field.is_introspection:
        return own
    sized = field if loaded and loaded.size else None
    is_list = field.list_depth > 0
    # A connection's size multiplies the lists directly inside it, and not its count or flags.
    multiplier = (sized or paged_by) if is_list else None
    branches = [cost_of(selection, None if is_list else sized) for selection in field.selections]

    def cost(bound: Bound) -> int:
        each = max([estimate_cost(branch, bound) for branch in branches])
        items = item_cost and item_cost * _size(field, bound)
        return own + items + (each * _size(multiplier, bound) if multiplier else each)

    return cost if multiplier or item_cost or any(map(callable, branches)) else cost({})


def _size(field: Field, bound: Bound) -> int:
    arguments = bound[field]
    assert isinstance(field.source, Loaded) and field.source.size
    return 0 if isinstance(arguments, Exception) else field.source.size(arguments)


def introspection_size(schema: GraphQLSchema, root: Selection) -> int:
    """About how many values the document's introspection yields, from this schema's averages."""
    asked = [field for field in root.walk() if field.name in ("__schema", "__type")]
    if not asked:
        return 0
    types = schema.type_map.values()
    members = sum(len(getattr(type_, "fields", ())) for type_ in types) / len(types)
    lengths = {"types": len(types), "fields": members, "directives": len(schema.directives)}

    def size(field: Field, wrapping: int) -> float:
        wrapping = wrapping + 1 if field.name == "ofType" else 0
        if wrapping > _DEEPEST_WRAPPING or not field.selections:
            return 1
        each = sum(size(below, wrapping) for below in field.selections[0].fields)
        return 1 + each * lengths.get(field.name, 1)

    return round(sum(size(field, 0) for field in asked))
