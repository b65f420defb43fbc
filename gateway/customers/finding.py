"""Conditions that pick customers out."""

from collections.abc import Sequence
from enum import auto

from gateway.customers.filters import BILLING_TESTS, FilterReader, Tree
from gateway.customers.search import UnknownField, as_words, parse_query
from gateway.customers.tables import Customer, ExternalId
from gateway.errors import Forbidden
from gateway.storage.conditions import ALWAYS, NEVER, Condition, Equal, In, ListedIn
from gateway.storage.database import Database
from gateway.storage.paging import Order
from gateway.storage.records import Choice
from gateway.text import camel_case, fold

UNDELETED = Equal(deleted_at=None)
LISTED = Equal(deleted_at=None, test_clock_id=None)


def with_exact_email(email: str) -> Condition:
    # The index is on the folded address.
    return Equal(email_key=fold(email), email=email) if email else NEVER


def listed(email: str | None) -> Condition:
    return LISTED if email is None else with_exact_email(email) & LISTED


def with_external_ids(system: str, values: Sequence[str], *, livemode: bool) -> Condition:
    known = Equal(livemode=livemode, system=system) & In("value", values)
    return ListedIn("id", ExternalId, "customer_id", known)


class CustomerSort(Choice):
    CREATED_DESC = auto()
    CREATED_ASC = auto()
    UPDATED_DESC = auto()
    UPDATED_ASC = auto()
    NAME_ASC = auto()
    NAME_DESC = auto()
    EMAIL_ASC = auto()
    EMAIL_DESC = auto()
    BALANCE_ASC = auto()
    BALANCE_DESC = auto()


_SORTED_BY = {
    "CREATED": "created",
    "UPDATED": "updated",
    "NAME": "name_sort",
    "EMAIL": "email_key",
    "BALANCE": "balance",
}
ORDERS = {
    sort: Order((_SORTED_BY[by], "seq"), direction == "DESC", nulls_last=by in ("NAME", "EMAIL"))
    for sort in CustomerSort
    for by, direction in [sort.split("_")]
}


async def matching(
    database: Database,
    *,
    livemode: bool,
    email: str | None = None,
    filter: Tree | None = None,
    query: str | None = None,
    may_read_billing: bool = True,
) -> Condition:
    """Customers that pass all three. Deleted ones, and a test clock's, show only if tested for."""
    if not filter and not query:
        return listed(email)
    where = ALWAYS if email is None else with_exact_email(email)
    reader = FilterReader(database, livemode=livemode)
    where &= await reader.read(filter or {})
    if query:
        try:
            tree = parse_query(query)
        except UnknownField:
            as_typed = await reader.read(as_words(query), "query")
            if not await database.exists(Customer, Equal(livemode=livemode) & as_typed):
                raise
            where &= as_typed
        else:
            where &= await reader.read(tree, "query")
    if not may_read_billing and (closed := sorted(reader.tested & BILLING_TESTS.keys())):
        raise Forbidden(f"Searching by {camel_case(closed[0])} needs the scope billing:read.")
    if "test_clock" not in reader.tested:
        where &= Equal(test_clock_id=None)
    return where if "deleted" in reader.tested else where & UNDELETED
