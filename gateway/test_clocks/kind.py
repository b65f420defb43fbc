from collections.abc import Sequence
from datetime import UTC, datetime

from gateway.test_clocks.tables import TestClock
from gateway.writes.fields import Fields, Text
from gateway.writes.formats import REQUIRED_TIME
from gateway.writes.kinds import Export, Kind, Origin, changed
from gateway.writes.problems import Code, Path, Waiver
from gateway.writes.work import Work

DISTANT_TIME = Waiver(None)
_EARLIEST, _LATEST = datetime(1970, 1, 1, tzinfo=UTC), datetime(3000, 1, 1, tzinfo=UTC)


class TestClockKind(Kind[TestClock]):
    table = TestClock
    export = Export.ALWAYS
    stripe_name = "test_helpers.test_clock"
    fields = Fields({"name": Text(300), "frozen_time": REQUIRED_TIME})
    import_order = 10
    referenced_by = "test_clock_id"
    event_types = ("test_clock.created", "test_clock.advanced")

    def events(self, before: TestClock | None, after: TestClock | None) -> Sequence[str]:
        return ["test_clock.advanced" if before else "test_clock.created"]

    async def check(
        self, work: Work, before: TestClock | None, record: TestClock, path: Path
    ) -> None:
        if work.livemode:
            work.problems.refuse(Code.INVALID_STATE, (), "Test clocks exist in test mode only.")
        if changed(before, record, "frozen_time") and not _EARLIEST <= record.frozen_time < _LATEST:
            message = "Use a time in the years 1970 to 2999."
            work.problems.add(Code.INVALID, (*path, "frozen_time"), message, DISTANT_TIME)

    async def receive(
        self, work: Work, before: TestClock | None, record: TestClock, origin: Origin
    ) -> None:
        """What time has done to its customers cannot be taken back."""
        if before and record.frozen_time and record.frozen_time < before.frozen_time:
            record.frozen_time = before.frozen_time
            work.problems.warnings.append("the test clock is further on here, and keeps its time")

    def why_not_deleted(self, record: TestClock) -> str:
        return "A test clock stays for its customers."
