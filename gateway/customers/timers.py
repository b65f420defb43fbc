"""What time does to customers. `due_at` says when each next needs attention."""

from functools import partial

from gateway.access.principal import administrator
from gateway.backend import Backend
from gateway.customers.accounts import catch_up
from gateway.customers.erasure import erase
from gateway.customers.retention import restorable_until
from gateway.customers.tables import Customer
from gateway.errors import GatewayError, log_unexpected
from gateway.storage.conditions import Compare, Equal
from gateway.storage.statements import Select
from gateway.writes.work import Work, transact

BATCH = 100


async def run_due(backend: Backend) -> bool:
    """Attend to a batch of customers whose time has come. Returns whether more may be left."""
    due = Compare("due_at", "<=", backend.clock()) & Equal(test_clock_id=None)
    select = Select(Customer, due, ("livemode", "id"), ("due_at",), limit=BATCH)
    customers = await backend.database.select(select)
    failures = 0
    for customer in customers:
        system = administrator("system", livemode=customer.livemode)
        try:
            await transact(backend, system, partial(_process_due_by_id, id=customer.id))
        except GatewayError:
            raise
        except Exception as error:  # one record must not stop time for the rest
            log_unexpected(error, f"the timers of {customer.id}")
            failures += 1
    return len(customers) == BATCH > failures


async def _process_due_by_id(work: Work, id: str) -> None:
    # Another instance may have been here first, so what is due is decided under the row's lock.
    await process_due(work, await work.lock(Customer, id, ()))


async def process_due(work: Work, customer: Customer) -> None:
    await catch_up(work, customer)
    await work.save(customer, "customer.updated")
    deadline = restorable_until(customer.deleted_at, customer.erased_at)
    if deadline and deadline <= work.now:
        await erase(work, customer)
