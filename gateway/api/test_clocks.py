"""Test clocks."""

from datetime import datetime
from typing import Annotated

import strawberry

from gateway.api.common import Id, Timestamped
from gateway.api.connections import Connection, connection
from gateway.api.declare import argument, field, object_type
from gateway.api.mutations import mutation, payload_type
from gateway.api.permissions import READ_BILLING, WRITE_BILLING
from gateway.test_clocks import service
from gateway.test_clocks.tables import TestClock as TestClockRow
from gateway.writes.work import Work


@object_type("A time of your choosing for the customers created on it.", READ_BILLING, TestClockRow)
class TestClock(Timestamped):
    name: str | None = field("A name to tell it by.")
    frozen_time: datetime = field("The time that its customers are at.")


Payload = payload_type("TestClockPayload", "test_clock", TestClock)
FrozenTime = Annotated[datetime, argument("The time to stand at.")]


@strawberry.type
class Query:
    test_clocks: Connection[TestClock] = connection("Test clocks, newest first.", READ_BILLING)


@strawberry.type
class Mutation:
    @mutation(Payload, WRITE_BILLING)
    async def test_clock_create(
        self,
        work: Work,
        frozen_time: FrozenTime,
        name: Annotated[str | None, argument("A name to tell it by.")] = None,
    ) -> object:
        """Create a test clock. Test mode only."""
        return await service.create(work, frozen_time, name)

    @mutation(Payload, WRITE_BILLING)
    async def test_clock_advance(self, work: Work, id: Id, frozen_time: FrozenTime) -> object:
        """Move a clock forward, by at most five years, and do to its customers what time would."""
        return await service.advance(work, id, frozen_time)
