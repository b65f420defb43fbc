"""Bounds that the filters of several lists take."""

from datetime import datetime

from gateway.api.declare import Input, field, input_type
from gateway.api.scalars import SafeInt


@input_type("Bounds on a time. Give at least one; all must hold.")
class DateTimeFilter(Input):
    gt: datetime | None = field("Later than this.")
    gte: datetime | None = field("This time or later.")
    lt: datetime | None = field("Earlier than this.")
    lte: datetime | None = field("This time or earlier.")


@input_type("Bounds on a whole number. Give at least one; all must hold.")
class IntFilter(Input):
    equals: SafeInt | None = field("Exactly this.")
    gt: SafeInt | None = field("More than this.")
    gte: SafeInt | None = field("This or more.")
    lt: SafeInt | None = field("Less than this.")
    lte: SafeInt | None = field("This or less.")
