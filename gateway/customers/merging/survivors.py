"""Follow merges for a read."""

from gateway.customers.tables import Customer
from gateway.storage.conditions import Condition, Equal, Present
from gateway.storage.database import Reader


async def surviving_id(reader: Reader, visible: Condition, where: Condition) -> str | None:
    """None unless the customer that `where` finds is merged."""
    merged = visible & Present("merged_into_id")
    chain: list[str] = []
    while found := await reader.first(Customer, merged & where, ("merged_into_id",)):
        if (into := found.merged_into_id or "") in chain:
            break
        chain.append(into)
        where = Equal(id=into)
    return chain[-1] if chain else None
