"""Create and advance test clocks."""

from datetime import datetime, timedelta
from functools import partial

from gateway.backend import Backend
from gateway.customers.tables import Customer
from gateway.customers.timers import process_batch, process_due
from gateway.storage.conditions import AtMostReferenced, Compare, Equal, Present, Reference
from gateway.storage.statements import Select
from gateway.test_clocks.kind import TestClockKind
from gateway.test_clocks.tables import TestClock
from gateway.writes.work import Work, run_steps

LONGEST_STEP = timedelta(days=5 * 366)
_CUSTOMERS_PER_STEP = 100


async def create(work: Work, frozen_time: datetime, name: str | None) -> TestClock:
    clock = work.new(TestClock)
    TestClockKind.fields.apply(clock, {"frozen_time": frozen_time, "name": name}, (), work.problems)
    await work.write(clock, ())
    return clock


async def advance(work: Work, id: str, to: datetime) -> TestClock:
    """What then falls due can take long, so it follows in short transactions, before the reply."""
    clock = await work.lock(TestClock, id, ("id",))
    forward = timedelta() <= to - clock.frozen_time <= LONGEST_STEP
    clock.frozen_time = to
    await work.write(clock, ())
    work.problems.checker(())(forward, "frozen_time", "Move forward, by at most five years.")
    step = partial(_process_customers, clock=clock)
    work.after_commit.add(partial(run_steps, principal=work.principal, step=step))
    return clock


async def _process_customers(work: Work, clock: TestClock) -> bool:
    due = Equal(livemode=clock.livemode, test_clock_id=clock.id)
    due_by_then = due & Compare("due_at", "<=", clock.frozen_time)
    oldest = Select(Customer, due_by_then, ("id",), ("seq",), limit=_CUSTOMERS_PER_STEP)
    ids = [customer.id for customer in await work.transaction.select(oldest)]
    await process_due(work, ids)
    return bool(ids)


async def run_due(backend: Backend) -> bool:
    """Finish an advance that was cut off, or that an import made."""
    clock = Reference(Customer, "test_clock_id", TestClock)
    due = AtMostReferenced("due_at", clock, "frozen_time", otherwise=backend.clock())
    return await process_batch(backend, Present("test_clock_id") & due)
