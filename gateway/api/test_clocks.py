"""Test clocks."""

from datetime import datetime
from typing import Annotated

from gateway.api.billing.common import Id, billing_type, payload_for, plain_list
from gateway.api.context import READ_BILLING, WRITE_BILLING
from gateway.api.customers.types import Customer
from gateway.api.declare import Query, argument, extend, field
from gateway.api.mutations import mutation
from gateway.api.nodes import Node, reference
from gateway.test_clocks import service
from gateway.test_clocks.tables import TestClock as TestClockRow
from gateway.writes.work import Work


@billing_type(
    "A time of your choosing for the customers created on it.", TestClockRow, READ_BILLING
)
class TestClock(Node):
    name: str | None = field("A name to tell it by.")
    frozen_time: datetime = field("The time that its customers are at.")


plain_list(Query, "test_clocks", TestClock, "Test clocks, newest first.")
extend(
    Customer,
    "test_clock",
    TestClock | None,
    field(
        "The clock that it was created on.",
        reference(TestClockRow, "test_clock_id"),
        READ_BILLING,
    ),
)

Payload = payload_for(TestClock, "test_clock")
FrozenTime = Annotated[datetime, argument("The time to stand at.")]


@mutation(Payload, WRITE_BILLING)
async def test_clock_create(
    work: Work,
    frozen_time: FrozenTime,
    name: Annotated[str | None, argument("A name to tell it by.")] = None,
) -> object:
    """Create a test clock. Test mode only."""
    return await service.create(work, frozen_time, name)


@mutation(Payload, WRITE_BILLING)
async def test_clock_advance(work: Work, id: Id, frozen_time: FrozenTime) -> object:
    """Move a clock forward, by at most five years, and do to its customers what time would."""
    return await service.advance(work, id, frozen_time)
