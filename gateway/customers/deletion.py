"""Delete customers, and bring them back."""

from gateway.access import tokens
from gateway.billing.subscriptions.service import cancel_all
from gateway.customers.accounts import catch_up, refresh_status
from gateway.customers.editing import check_version
from gateway.customers.retention import RESTORABLE_FOR, restorable_until
from gateway.customers.tables import Customer
from gateway.writes.problems import Code
from gateway.writes.work import Work


async def delete(work: Work, id: str, *, expected_version: int | None = None) -> Customer:
    """Deleting again changes nothing, so that a retry is safe and the 30 days do not restart."""
    customer = await work.lock(Customer, id, ("id",))
    check_version(work, customer, expected_version)
    if customer.deleted_at:
        return customer
    await catch_up(work, customer)
    had_subscriptions = await cancel_all(work, customer)
    await tokens.revoke_all(work.transaction, customer)
    customer.deleted_at = work.now
    await refresh_status(work, customer, keep_delinquent=not had_subscriptions)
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
    customer.deleted_at = None
    await refresh_status(work, customer, keep_delinquent=True)
    await work.save(customer, "customer.restored")
    return customer
