"""Filter, order and group invoices."""

from collections.abc import Mapping
from datetime import datetime
from enum import auto
from typing import Any

from gateway.billing.invoices.tables import UNPAID, Invoice, InvoiceStatus
from gateway.customers.tables import Customer
from gateway.storage.conditions import (
    ALWAYS,
    All,
    AtMostReferenced,
    Compare,
    Condition,
    Equal,
    Not,
    Reference,
)
from gateway.storage.database import Database
from gateway.storage.grouping import ColumnKey
from gateway.storage.narrowing import IndexPredicate, narrowed_by_first_rare
from gateway.storage.operands import column_test
from gateway.storage.paging import NEWEST_FIRST, Order
from gateway.storage.records import Choice
from gateway.storage.statements import Select
from gateway.test_clocks.tables import TestClock


class InvoiceSort(Choice):
    CREATED_DESC = auto()
    CREATED_ASC = auto()
    DUE_DATE_ASC = auto()
    TOTAL_DESC = auto()


class InvoiceGrouping(Choice):
    STATUS = auto()
    CURRENCY = auto()
    CREATED_MONTH = auto()


ORDERS = {
    InvoiceSort.CREATED_DESC: NEWEST_FIRST,
    InvoiceSort.CREATED_ASC: Order(("created", "seq"), descending=False),
    InvoiceSort.DUE_DATE_ASC: Order(("due_date", "seq"), descending=False, nulls_last=True),
    InvoiceSort.TOTAL_DESC: Order(("total", "seq"), descending=True),
}
GROUP_KEYS = {
    InvoiceGrouping.STATUS: ColumnKey("status"),
    InvoiceGrouping.CURRENCY: ColumnKey("currency"),
    InvoiceGrouping.CREATED_MONTH: ColumnKey("created", "month"),
}
_CLOCK = Reference(
    Invoice, "customer_id", Customer, Reference(Customer, "test_clock_id", TestClock)
)


def matching(filter: Mapping[str, Any] | None, now: datetime) -> Condition:
    tests = [_test(name, operand, now) for name, operand in (filter or {}).items()]
    return All(tests)


async def narrowed_by(
    database: Database, filter: Mapping[str, Any], now: datetime, *, livemode: bool
) -> Condition:
    """Holds for at least the invoices that match the filter."""
    if "customer" in filter:
        return ALWAYS
    mode = Equal(livemode=livemode)
    indexed = [[_test(name, each, now)] for name, each in filter.items() if name != "overdue"]
    if filter.get("overdue"):
        ahead = mode & Compare("frozen_time", ">", now)
        latest = Select(TestClock, ahead, ("frozen_time",), ("frozen_time",), True, 1)
        until = next((clock.frozen_time for clock in await database.select(latest)), now)
        indexed.append([IndexPredicate(UNPAID) & Compare("due_date", "<=", until)])
    return await narrowed_by_first_rare(database, Invoice, mode, indexed)


def _test(name: str, operand: Any, now: datetime) -> Condition:
    if name == "overdue" and operand is not None:
        unpaid = Equal(status=InvoiceStatus.OPEN) & Compare("amount_due", ">", 0)
        overdue = unpaid & AtMostReferenced("due_date", _CLOCK, "frozen_time", now)
        return overdue if operand else Not(overdue)
    if name == "currency" and operand:
        operand = operand.lower()
    return column_test(name, operand, "customer_id" if name == "customer" else name)
