"""The `Node` interface, and reading objects by ID."""

from collections.abc import Sequence
from typing import Annotated

import strawberry
from strawberry import ID

from gateway.api.context import ANY_CALLER, READ_CUSTOMERS, Load
from gateway.api.declare import Query, argument, field, loader
from gateway.customers.finding import UNDELETED
from gateway.rules.work import Stored
from gateway.storage.conditions import ALWAYS, Condition, In
from gateway.storage.records import Object
from gateway.storage.statements import Select
from gateway.storage.tables import Customer


@strawberry.interface(description="An object that `node` can fetch again by its ID.")
class Node:
    id: ID = field("The object's ID, which is also its Relay global ID.", access=ANY_CALLER)


async def find(load: Load, model: type[Stored], where: Condition) -> list[Stored]:
    """The records that the caller may see, with the columns that the document selects."""
    context = load.context
    select = Select(model, context.principal.sees(model) & where, load.columns(model))
    return await context.backend.database.select(select)


async def find_by_ids(
    load: Load, model: type[Stored], ids: Sequence[str | None], where: Condition = ALWAYS
) -> list[Stored | None]:
    wanted = [id for id in dict.fromkeys(ids) if id is not None]
    records = await find(load, model, In("id", wanted) & where) if wanted else []
    found: dict[str | None, Stored] = {vars(record)["id"]: record for record in records}
    return list(map(found.get, ids))


async def _find_nodes(load: Load, ids: Sequence[str]) -> Sequence[Object | None]:
    if load.context.principal.scopes.isdisjoint(READ_CUSTOMERS):
        return [None] * len(ids)
    return await find_by_ids(load, Customer, ids, UNDELETED)


@loader(Query, Node | None, ANY_CALLER)
async def node(load: Load, id: Annotated[ID, argument("Any object's ID.")]) -> Sequence[object]:
    """The object with this ID; null if there is none, it is deleted or you may not read it."""
    return await _find_nodes(load, [id])


@loader(Query, list[Node | None], ANY_CALLER, size=lambda arguments: len(arguments["ids"]))
async def nodes(
    load: Load, ids: Annotated[list[ID], argument("IDs of objects of any types.")]
) -> Sequence[object]:
    """What `node` gives for each ID, in the same order."""
    return [await _find_nodes(load, ids)]
