"""A customer's billing as a whole. Every billing write holds the customer's row, so they queue."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from datetime import datetime

from gateway.billing.discounts.service import end_discount
from gateway.billing.discounts.tables import Discount
from gateway.billing.invoices.tables import Invoice, InvoiceStatus
from gateway.billing.subscriptions import periods
from gateway.billing.subscriptions.tables import Subscription, SubscriptionStatus
from gateway.customers.retention import restorable_until
from gateway.customers.tables import Customer
from gateway.customers.tax_location import ValidateLocation, locate
from gateway.storage.conditions import Equal
from gateway.storage.database import Conflict
from gateway.storage.statements import Select
from gateway.writes.problems import Code, Path
from gateway.writes.work import Stored, Work


@asynccontextmanager
async def account(
    work: Work, customer_id: str, path: Path, *, even_deleted: bool = False
) -> AsyncIterator[Customer]:
    """Lock a customer for a billing change, and afterwards store what follows from the change."""
    customer = await work.lock(Customer, customer_id, path)
    if customer.deleted_at and not even_deleted:
        work.problems.refuse(Code.INVALID_STATE, path, "The customer is deleted. Restore it first.")
    await catch_up(work, customer)
    yield customer
    work.problems.refuse_any()
    await locate(work, customer, ValidateLocation.DEFERRED, ())
    await refresh_status(work, customer)
    await work.save(customer, "customer.updated")


@asynccontextmanager
async def owned(
    work: Work, model: type[Stored], id: str, *, even_deleted: bool = False
) -> AsyncIterator[tuple[Customer | None, Stored]]:
    """Lock an object, after the account of its customer if it has one."""
    path = ("id",)
    seen = await work.transaction.first(model, work.principal.sees(model) & Equal(id=id))
    owner = vars(seen)["customer_id"] if seen else None
    if owner is None:
        record = await work.lock(model, id, path)
        if vars(record)["customer_id"]:
            raise Conflict  # attached meanwhile, so its customer must be locked first
        yield None, record
    else:
        async with account(work, owner, path, even_deleted=even_deleted) as customer:
            yield customer, await work.lock(model, id, path)


def require_enabled(work: Work, customer: Customer, path: Path) -> None:
    if not customer.enabled:
        work.problems.add(Code.INVALID_STATE, path, "The customer is disabled. Enable it first.")


async def running_subscriptions(work: Work, customer: Customer) -> list[Subscription]:
    return await work.lock_all(Subscription, Equal(customer_id=customer.id) & periods.RUNNING)


async def catch_up(work: Work, customer: Customer) -> None:
    """Do what has fallen due, in order of time."""
    now = work.now
    if customer.due_at is None or customer.due_at > now:
        return
    subscriptions = await running_subscriptions(work, customer)
    while True:
        changes = [
            (at, n) for n, each in enumerate(subscriptions) if (at := periods.next_change(each))
        ]
        if not changes or min(changes)[0] > now:
            break
        at, position = min(changes)
        if customer.test_clock_id:
            work.now = at  # as if the clock had stopped here on its way
        await periods.move_on(work, customer, subscriptions[position], at)
    work.now = now
    holders = {each.id: each for each in subscriptions}
    discounts = await work.lock_all(Discount, Equal(customer_id=customer.id))
    for discount in sorted(discounts, key=lambda each: each.subscription_id is None):
        if discount.end and discount.end <= now:
            await end_discount(work, holders.get(discount.subscription_id or "", customer))
    for subscription in subscriptions:
        await work.save(subscription, "customer.subscription.updated")
    await refresh_status(work, customer)


async def refresh_status(work: Work, customer: Customer, *, keep_delinquent: bool = False) -> None:
    """Work out `delinquent`, and when time alone will next change something.

    An imported flag has no records behind it, so only a billing change may replace it.
    """
    theirs = Equal(livemode=work.livemode, customer_id=customer.id)
    select = work.transaction.select
    subscriptions = await running_subscriptions(work, customer)
    columns = ("failed_payments", "due_date", "amount_due")
    invoices = await select(Select(Invoice, theirs & Equal(status=InvoiceStatus.OPEN), columns))
    due_dates = [each.due_date for each in invoices if each.due_date and each.amount_due]
    customer.delinquent = (
        (keep_delinquent and customer.delinquent)
        or any(each.status == SubscriptionStatus.PAST_DUE for each in subscriptions)
        or any(each.failed_payments for each in invoices)
        or any(date <= work.now for date in due_dates)
    )
    times: list[datetime | None] = [
        *map(periods.next_change, subscriptions),
        *(date for date in due_dates if date > work.now),
        *(discount.end for discount in await select(Select(Discount, theirs, ("end",)))),
        restorable_until(customer.deleted_at, customer.erased_at),
    ]
    customer.due_at = min(filter(None, times), default=None)
