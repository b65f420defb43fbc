"""A customer's billing as a whole. Every billing write holds the customer's row, so they queue."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from datetime import datetime
from functools import partial

from gateway.billing.discounts import kind as discounts
from gateway.billing.discounts.kind import holder_of
from gateway.billing.discounts.service import end_discount
from gateway.billing.invoices.kind import OPEN_INVOICES, has_failed_payment
from gateway.billing.subscriptions import periods
from gateway.billing.subscriptions.tables import Subscription, SubscriptionStatus
from gateway.customers.identity import lock_customer
from gateway.customers.retention import restorable_until
from gateway.customers.tables import Customer
from gateway.customers.tax_location import ValidateLocation, locate
from gateway.storage.database import Conflict
from gateway.writes.problems import Code, Path
from gateway.writes.work import Backlog, Stored, Work

# About this many records change in one transaction as time passes, which keeps it short.
CHANGES_PER_STEP = 1000


async def lock_undeleted(work: Work, customer_id: str, path: Path) -> Customer:
    customer = await lock_customer(work, customer_id, path)
    refuse_deleted(work, customer, path)
    return customer


def refuse_deleted(work: Work, customer: Customer, path: Path) -> None:
    if customer.deleted_at:
        state = "erased for good." if customer.erased_at else "deleted. Restore it first."
        work.problems.refuse(Code.INVALID_STATE, path, f"The customer is {state}")


@asynccontextmanager
async def account(
    work: Work, customer_id: str, path: Path, *, even_deleted: bool = False
) -> AsyncIterator[Customer]:
    """Lock a customer for a billing change, and afterwards store what follows from the change."""
    customer = await (lock_customer if even_deleted else lock_undeleted)(work, customer_id, path)
    await catch_up(work, customer)
    yield customer
    work.problems.refuse_any()
    await locate(work, customer, ValidateLocation.DEFERRED, ())
    await refresh_status(work, customer)
    work.save(customer)


@asynccontextmanager
async def owned(
    work: Work, model: type[Stored], id: str, *, even_deleted: bool = False
) -> AsyncIterator[tuple[Customer | None, Stored]]:
    """Lock an object, after the account of its customer if it has one."""
    path = ("id",)
    seen = await work.get(model, id, lock=False)
    customer = await work.get(Customer, vars(seen)["customer_id"]) if seen else None
    if customer:
        async with account(work, customer.id, path, even_deleted=even_deleted):
            record = await work.lock(model, id, path)
            if vars(record)["customer_id"] not in (customer.id, None):
                raise Conflict  # a merge or its undo moved it while this work waited
            yield customer, record
        return
    owner_id = seen and vars(seen)["customer_id"]
    record = await work.lock(model, id, path)
    if owner_id:
        message = f"Its customer, {owner_id}, is not here. Import or create that customer first."
        work.problems.refuse(Code.NOT_FOUND, path, message)
    if vars(record)["customer_id"]:
        raise Conflict  # attached meanwhile, so its customer must be locked first
    yield None, record


def require_enabled(work: Work, customer: Customer, path: Path) -> None:
    if not customer.enabled:
        work.problems.add(Code.INVALID_STATE, path, "The customer is disabled. Enable it first.")


async def catch_up(work: Work, customer: Customer) -> None:
    """Do what has fallen due, before a write changes the customer."""
    if not await pass_time(work, customer) and not work.is_dry_run:
        raise Backlog(partial(_catch_up_step, id=customer.id))


async def _catch_up_step(work: Work, id: str) -> bool:
    customer = await work.lock(Customer, id, ())
    is_done = await pass_time(work, customer)
    work.save(customer)
    return not is_done


async def pass_time(work: Work, customer: Customer) -> bool:
    """Do a step of what has fallen due, in order of time. Returns whether that was all."""
    now, limit = work.time_of(customer), work.change_count + CHANGES_PER_STEP
    if customer.due_at is None or customer.due_at > now:
        return True
    subscriptions = await work.find(periods.RUNNING, customer.id)
    while (change := _first_change(subscriptions)) and change[0] <= now:
        if work.change_count >= limit:
            await schedule(work, customer)
            return False
        at, subscription = change
        # As if a test clock had stopped here on its way.
        with work.at(at if customer.test_clock_id else now):
            await periods.move_on(work, customer, subscription, at)
    held = await work.find(discounts.OF_CUSTOMER, customer.id)
    for discount in sorted(held, key=lambda each: each.subscription_id is None):
        if discount.end and discount.end <= now:
            await end_discount(work, discount)
            if isinstance(holder := await holder_of(work, discount), Subscription):
                work.save(holder)
    await refresh_status(work, customer)
    return True


def _first_change(subscriptions: list[Subscription]) -> tuple[datetime, Subscription] | None:
    changes = [(at, each) for each in subscriptions if (at := periods.next_change(each))]
    return min(changes, key=lambda change: change[0], default=None)


async def refresh_status(work: Work, customer: Customer) -> None:
    """Work out `delinquent`. Only billing calls this: an imported one has no records behind it."""
    customer.delinquent = await is_late(work, customer)
    await schedule(work, customer)


async def is_late(work: Work, customer: Customer) -> bool:
    now = work.time_of(customer)
    subscriptions = await work.find(periods.RUNNING, customer.id)
    return any(each.status == SubscriptionStatus.PAST_DUE for each in subscriptions) or any(
        has_failed_payment(each) or (each.amount_due and each.due_date and each.due_date <= now)
        for each in await work.find(OPEN_INVOICES, customer.id)
    )


async def schedule(work: Work, customer: Customer) -> None:
    """Work out when time alone will next change something."""
    now = work.time_of(customer)
    unpaid = (each for each in await work.find(OPEN_INVOICES, customer.id) if each.amount_due)
    times: list[datetime | None] = [
        *map(periods.next_change, await work.find(periods.RUNNING, customer.id)),
        *(each.due_date for each in unpaid if each.due_date and each.due_date > now),
        *(each.end for each in await work.find(discounts.OF_CUSTOMER, customer.id)),
        restorable_until(customer.deleted_at, customer.erased_at, customer.merged_into_id),
    ]
    customer.due_at = min(filter(None, times), default=None)
