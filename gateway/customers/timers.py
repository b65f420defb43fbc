"""What time does to customers. `due_at` says when it next changes each of them."""

from functools import partial

from gateway.access.principal import administrator
from gateway.backend import Backend
from gateway.customers import accounts
from gateway.customers.erasure import erase
from gateway.customers.identity import CustomerKey, lock_all
from gateway.customers.retention import restorable_until
from gateway.customers.tables import Customer
from gateway.errors import GatewayError, log_unexpected
from gateway.storage.conditions import Compare, Condition, Equal
from gateway.storage.statements import Select
from gateway.writes.work import Work, transact

BATCH = 100


async def run_due(backend: Backend) -> bool:
    due = Compare("due_at", "<=", backend.clock()) & Equal(test_clock_id=None)
    return await process_batch(backend, due)


async def process_batch(backend: Backend, due: Condition) -> bool:
    """Take a step for each of a batch of these customers. Returns whether more may be left."""
    select = Select(Customer, due, ("livemode", "id"), ("due_at",), limit=BATCH)
    customers = await backend.database.select(select)
    failures, is_behind = 0, False
    for customer in customers:
        system = administrator("system", livemode=customer.livemode)
        try:
            is_behind |= not await transact(
                backend, system, partial(process_due, ids=[customer.id])
            )
        except GatewayError:
            raise
        except Exception as error:  # one record must not stop time for the rest
            log_unexpected(error, f"the timers of {customer.id}")
            failures += 1
    return is_behind or len(customers) == BATCH > failures


async def process_due(work: Work, ids: list[str]) -> bool:
    """Returns whether all is done. What is due is decided under each row's lock."""
    await lock_all(work, [CustomerKey(id) for id in ids])
    for id in ids:
        if work.change_count >= accounts.CHANGES_PER_STEP:
            return False
        customer = await work.lock(Customer, id, ())
        is_done = await accounts.pass_time(work, customer)
        work.save(customer)
        if not is_done:
            return False
        deadline = restorable_until(
            customer.deleted_at, customer.erased_at, customer.merged_into_id
        )
        if deadline and deadline <= work.time_of(customer):
            await erase(work, customer)
    return True
