"""Test clocks: time that a caller moves, for the customers created on it."""

from datetime import UTC, datetime, timedelta

from gateway.customers.tables import Customer
from gateway.customers.timers import process_due
from gateway.storage.conditions import Compare, Equal
from gateway.test_clocks.tables import TestClock
from gateway.writes.fields import Text
from gateway.writes.problems import Code
from gateway.writes.work import Work

LONGEST_STEP = timedelta(days=5 * 366)
_EARLIEST, _LATEST = datetime(1970, 1, 1, tzinfo=UTC), datetime(3000, 1, 1, tzinfo=UTC)


def _check_time(work: Work, time: datetime) -> None:
    check = work.problems.checker(())
    check(_EARLIEST <= time < _LATEST, "frozen_time", "Use a time in the years 1970 to 2999.")


def create(work: Work, frozen_time: datetime, name: str | None) -> TestClock:
    if work.livemode:
        work.problems.refuse(Code.INVALID_STATE, (), "Test clocks exist in test mode only.")
    _check_time(work, frozen_time)
    name = Text(300).merge(None, name, ("name",), work.problems)
    clock = work.new(TestClock, frozen_time=frozen_time, name=name)
    work.insert(clock, "test_clock.created")
    return clock


async def advance(work: Work, id: str, to: datetime) -> TestClock:
    clock = await work.lock(TestClock, id, ("id",))
    _check_time(work, to)
    forward = timedelta() <= to - clock.frozen_time <= LONGEST_STEP
    work.problems.checker(())(forward, "frozen_time", "Move forward, by at most five years.")
    work.problems.refuse_any()
    clock.frozen_time = to
    await work.save(clock, "test_clock.advanced")
    due = Equal(test_clock_id=id) & Compare("due_at", "<=", to)
    for customer in await work.lock_all(Customer, due):
        await process_due(work, customer)
    return clock
