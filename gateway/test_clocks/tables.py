from datetime import datetime

from gateway.billing.tables import BillingObject
from gateway.storage.records import indexes, moment, newest_first_index, text


class TestClock(BillingObject, table=True):
    __tablename__ = "test_clocks"
    __table_args__ = indexes("test_clocks", newest_first_index("test_clocks"))
    prefixes = ("clock_",)
    noun = "test clock"

    name: str | None = text()
    frozen_time: datetime = moment()
