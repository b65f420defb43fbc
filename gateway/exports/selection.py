"""Which records an export holds, a page at a time."""

from collections.abc import AsyncIterator, Sequence

from gateway.customers.merging.survivors import surviving_id
from gateway.customers.orphans import owner_columns
from gateway.customers.tables import Customer
from gateway.errors import BadInput
from gateway.storage.conditions import All, AnyOf, Condition, Equal, In
from gateway.storage.database import Reader
from gateway.storage.paging import pages
from gateway.storage.records import Object
from gateway.writes.kinds import Export, all_kinds, exported_kinds

Pages = AsyncIterator[Sequence[Object]]


async def everything(reader: Reader, mode: Condition) -> Pages:
    for kind in sorted(exported_kinds(), key=lambda kind: kind.table is not Customer):
        async for page in pages(reader, kind.table, mode):
            yield page


async def of_customers(reader: Reader, mode: Condition, chosen: Condition) -> Pages:
    """These customers and those merged into them, what they own, and what that refers to."""
    merged: set[str] = set()

    async def with_owned(those: Condition) -> Pages:
        async for found in pages(reader, Customer, mode & those):
            if customers := [each for each in found if each.id not in merged]:
                ids = [each.id for each in customers]
                merged.update(each.id for each in customers if each.merged_into_id)
                yield customers
                owned = _owned(reader, mode, ids, Export.ALWAYS)
                for part in (owned, with_owned(In("merged_into_id", ids))):
                    async for page in part:
                        yield page

    async for page in _with_shared(reader, mode, with_owned(chosen)):
        yield page


async def about_one(reader: Reader, mode: Condition, id: str) -> Pages:
    """All that is held under this ID, even if the customer itself never arrived."""
    id = await surviving_id(reader, mode, Equal(id=id)) or id
    if await reader.exists(Customer, mode & Equal(id=id)):
        records = of_customers(reader, mode, Equal(id=id))
    elif await reader.values_present(owner_columns(), mode, [id]):
        records = _with_shared(reader, mode, _owned(reader, mode, [id], Export.ALWAYS))
    else:
        raise BadInput(f"There is no customer {id} in this mode.")
    for part in (records, _owned(reader, mode, [id], Export.ACCESS_REQUEST)):
        async for page in part:
            yield page


async def _owned(reader: Reader, mode: Condition, ids: list[str], export: Export) -> Pages:
    for kind in all_kinds().values():
        if kind.export is export and kind.owner_columns:
            theirs = AnyOf([In(name, ids) for name in kind.owner_columns])
            async for page in pages(reader, kind.table, mode & theirs):
                yield page


async def _with_shared(reader: Reader, mode: Condition, records: Pages) -> Pages:
    # Against the order of import, since a shared record may refer to an earlier kind.
    shared = {kind.referenced_by: kind for kind in reversed(exported_kinds()) if kind.referenced_by}
    referred: dict[str, set[str]] = {column: set() for column in shared}

    def note(page: Sequence[Object]) -> Sequence[Object]:
        for column, ids in referred.items():
            ids.update(filter(None, (vars(record).get(column) for record in page)))
        return page

    async for page in records:
        yield note(page)
    for column, kind in shared.items():
        unowned = All([Equal(**{name: None}) for name in kind.owner_columns])
        those = mode & In("id", list(referred[column])) & unowned
        async for page in pages(reader, kind.table, those):
            yield note(page)
