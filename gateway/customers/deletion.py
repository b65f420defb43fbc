"""Delete customers, and bring them back."""

from datetime import datetime, timedelta

from gateway.customers.editing import check_version
from gateway.rules.problems import Code
from gateway.rules.work import Work
from gateway.storage.tables import Customer

RESTORABLE_FOR = timedelta(days=30)


def restorable_until(deleted_at: datetime | None, erased_at: datetime | None) -> datetime | None:
    return deleted_at + RESTORABLE_FOR if deleted_at and not erased_at else None


async def delete(work: Work, id: str, *, expected_version: int | None = None) -> Customer:
    """Deleting again changes nothing, so that a retry is safe and the 30 days do not restart."""
    customer = await work.lock(Customer, id, ("id",))
    check_version(work, customer, expected_version)
    customer.deleted_at = customer.deleted_at or work.now
    customer.due_at = restorable_until(customer.deleted_at, customer.erased_at)
    await work.save(customer, "customer.deleted")
    return customer


async def restore(work: Work, id: str) -> Customer:
    customer = await work.lock(Customer, id, ("id",))
    if customer.erased_at:
        work.problems.refuse(Code.INVALID_STATE, ("id",), "This customer is erased for good.")
    deadline = restorable_until(customer.deleted_at, None)
    if deadline and deadline <= work.now:
        message = f"A customer can be restored for {RESTORABLE_FOR.days} days, and they are over."
        work.problems.refuse(Code.INVALID_STATE, ("id",), message)
    customer.deleted_at = customer.due_at = None
    await work.save(customer, "customer.restored")
    return customer
