"""The `Node` interface, and reading objects by ID."""

from collections.abc import Sequence
from functools import partial
from typing import Annotated, Any

import strawberry
from strawberry import ID

from gateway.api.context import Load
from gateway.api.declare import FromTable, argument, arguments_of, field, loader
from gateway.api.permissions import ANY_CALLER
from gateway.customers.finding import UNDELETED
from gateway.customers.tables import Customer
from gateway.errors import BadInput
from gateway.execution.sources import Access, Loaded
from gateway.storage.conditions import ALWAYS, Condition, In
from gateway.storage.kept_selects import KeptSelect
from gateway.storage.records import Object
from gateway.storage.statements import Select
from gateway.writes.ids import types_of
from gateway.writes.kinds import node_tables


@strawberry.interface(description="An object that `node` can fetch again by its ID.")
class Node:
    id: ID = field("The object's ID, which is also its Relay global ID.", access=ANY_CALLER)


async def find(
    load: Load,
    model: type[Object],
    where: Condition,
    limit: int | None = 1,
    *,
    referenced: bool = False,
) -> dict[str | None, object]:
    """What the caller may see, by ID: finished objects, or else records of the selected columns."""
    context, compiled = load.context, load.compiled
    database = context.backend.database
    where = context.principal.sees(model, referenced=referenced) & where
    if compiled:
        if (select := compiled.selects.get(limit)) is None:
            select = KeptSelect(
                database, Select(model, columns=compiled.needs.columns, limit=limit)
            )
            compiled.selects[limit] = select
        rows = await select.rows(database, where)
        try:
            values = (
                await compiled.needs.load_children(load, rows) if compiled.needs.children else None
            )
            return compiled.shape(rows, values)  # type: ignore[no-any-return]
        except Exception:
            pass  # records go the way that reports what is wrong
    records = await database.select(Select(model, where, load.columns(model), limit=limit))
    return {vars(record)["id"]: record for record in records}


async def find_one(
    load: Load, model: type[Object], where: Condition, several: str
) -> Sequence[object]:
    """Of several matches, the first might be a stranger's."""
    found = await find(load, model, where, 2)
    if len(found) > 1:
        raise BadInput(f"Several {several}. Choose one by its ID.", reason="AMBIGUOUS")
    return list(found.values()) or [None]


async def find_by_ids(
    load: Load,
    model: type[Object],
    ids: Sequence[str | None],
    where: Condition = ALWAYS,
    *,
    referenced: bool = False,
) -> list[object]:
    if not (wanted := [id for id in dict.fromkeys(ids) if id is not None]):
        return [None] * len(ids)
    limit = None if wanted[1:] else 1
    found = await find(load, model, In("id", wanted) & where, limit, referenced=referenced)
    return list(map(found.get, ids))


def reference(key: str) -> FromTable:
    """The source of a field that shows the object whose ID the parent holds in `key`."""

    async def load_referenced(model: type[Object], load: Load) -> Sequence[object]:
        return await find_by_ids(load, model, load.keys, referenced=True)

    return FromTable(lambda model: Loaded(partial(load_referenced, model), key))


def by_id_field(description: str, access: Access) -> Any:
    """A root field that gives one object of its type."""

    async def load_one(
        model: type[Object], load: Load, id: Annotated[ID, argument("The object's ID.")]
    ) -> Sequence[object]:
        return await find_by_ids(load, model, [id])

    source = FromTable(lambda model: Loaded(partial(load_one, model)))
    return field(description, source, access, arguments_of(load_one, skip=2))


async def find_nodes(load: Load, model: type[Object], ids: Sequence[str]) -> Sequence[object]:
    if not load.context.principal.may_read(model):
        return [None] * len(ids)
    return await find_by_ids(load, model, ids, UNDELETED if model is Customer else ALWAYS)


async def _find_any(load: Load, ids: Sequence[str]) -> Sequence[object]:
    found: dict[str, object] = {}
    by_type = await types_of(load.context.backend, ids, livemode=load.context.principal.livemode)
    for model, its_ids in by_type.items():
        found.update(zip(its_ids, await find_nodes(load, model, its_ids), strict=True))
    if missing := [id for id, record in found.items() if record is None]:
        for model in (each for each in node_tables() if each.has_free_ids):
            found.update(zip(missing, await find_nodes(load, model, missing), strict=True))
    return list(map(found.get, ids))


@strawberry.type
class Query:
    @loader(Node | None, ANY_CALLER)
    async def node(
        self, load: Load, id: Annotated[ID, argument("Any object's ID.")]
    ) -> Sequence[object]:
        """The object with this ID; null if there is none, it is deleted or you may not read it."""
        return await _find_any(load, [id])

    @loader(list[Node | None], ANY_CALLER, size=lambda arguments: len(arguments["ids"]))
    async def nodes(
        self, load: Load, ids: Annotated[list[ID], argument("IDs of objects of any types.")]
    ) -> Sequence[object]:
        """What `node` gives for each ID, in the same order."""
        return [await _find_any(load, ids)]
