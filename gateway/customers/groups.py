"""Count customers, and add up their balances, by one of their fields."""

from enum import auto

from gateway.customers.tables import Customer, TagEntry
from gateway.iso_codes import is_country
from gateway.storage.conditions import Condition, Equal
from gateway.storage.database import Database
from gateway.storage.grouping import ColumnKey, Group, LabelKey, read_groups
from gateway.storage.records import Choice


class CustomerGrouping(Choice):
    COUNTRY = auto()
    TYPE = auto()
    TAG = auto()
    CURRENCY = auto()
    DELINQUENT = auto()
    CREATED_DAY = auto()
    CREATED_MONTH = auto()


_KEYS = {
    CustomerGrouping.COUNTRY: ColumnKey("country_key"),
    CustomerGrouping.TYPE: ColumnKey("type"),
    CustomerGrouping.CURRENCY: ColumnKey("currency"),
    CustomerGrouping.DELINQUENT: ColumnKey("delinquent"),
    CustomerGrouping.CREATED_DAY: ColumnKey("created", "day"),
    CustomerGrouping.CREATED_MONTH: ColumnKey("created", "month"),
}


async def customer_groups(
    database: Database, where: Condition, by: CustomerGrouping, *, livemode: bool
) -> list[Group]:
    mode = Equal(livemode=livemode)
    key = _KEYS.get(by) or LabelKey(TagEntry, mode, "customer_id", "digest", "tag")
    groups = await read_groups(database, Customer, mode & where, key, "balance")
    for group in groups:
        if by == CustomerGrouping.DELINQUENT:
            group.key = "true" if group.key else "false"
        elif by == CustomerGrouping.COUNTRY and group.key and is_country(group.key):
            group.key = group.key.upper()
    return groups
