"""Save, change and delete addresses."""

from gateway.customers.accounts import lock_undeleted, refuse_deleted
from gateway.customers.addresses.kind import SAVED_ADDRESS
from gateway.customers.addresses.tables import SavedAddress
from gateway.customers.tables import Customer
from gateway.writes.fields import Changes
from gateway.writes.problems import INPUT
from gateway.writes.work import Work


async def create(work: Work, customer_id: str, given: Changes) -> SavedAddress:
    customer = await lock_undeleted(work, customer_id, ("customer",))
    return await _write(work, work.new(SavedAddress, customer_id=customer.id), given)


async def update(work: Work, id: str, given: Changes) -> SavedAddress:
    return await _write(work, await _lock(work, id), given)


async def delete(work: Work, id: str) -> SavedAddress:
    work.remove(address := await _lock(work, id))
    return address


async def _lock(work: Work, id: str) -> SavedAddress:
    """After its customer, as in every other write."""
    seen = await work.get(SavedAddress, id, lock=False)
    if customer := await work.get(Customer, seen.customer_id if seen else None):
        refuse_deleted(work, customer, ("id",))
    return await work.lock(SavedAddress, id, ("id",))


async def _write(work: Work, address: SavedAddress, given: Changes) -> SavedAddress:
    SAVED_ADDRESS.apply(address, given, INPUT, work.problems)
    await work.write(address, INPUT)
    return address
