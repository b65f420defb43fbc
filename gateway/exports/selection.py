"""Which records an export holds, a page at a time."""

from collections.abc import AsyncIterator, Sequence

from gateway.billing.coupons.tables import Coupon
from gateway.billing.promotion_codes.tables import PromotionCode
from gateway.customers.tables import Customer
from gateway.imports.fields import RULES
from gateway.storage.conditions import AnyOf, Compare, Condition, Equal, In
from gateway.storage.database import Reader
from gateway.storage.records import Object, layout
from gateway.storage.statements import Select
from gateway.test_clocks.tables import TestClock
from gateway.writes.work import Stored

PAGE = 1000
# What customers share, by the column that refers to it. A code brings its coupon, so it is first.
_SHARED: dict[str, type[Object]] = {
    "promotion_code_id": PromotionCode,
    "coupon_id": Coupon,
    "test_clock_id": TestClock,
}
_OWNED = [model for model in RULES if "customer_id" in layout(model).columns]


async def pages(
    reader: Reader, model: type[Stored], where: Condition
) -> AsyncIterator[list[Stored]]:
    """In order of insertion, which breaks ties in every list and so must survive an import."""
    after = 0
    while page := await reader.select(
        Select(model, where & Compare("seq", ">", after), order=("seq",), limit=PAGE)
    ):
        yield page
        after = page[-1].seq


async def everything(reader: Reader, mode: Condition) -> AsyncIterator[Sequence[Object]]:
    for model in sorted(RULES, key=lambda model: model is not Customer):
        async for page in pages(reader, model, mode):
            yield page


async def of_customers(
    reader: Reader, mode: Condition, chosen: Condition
) -> AsyncIterator[Sequence[Object]]:
    """These customers, what they own, and what that refers to."""
    referred: dict[str, set[str]] = {column: set() for column in _SHARED}
    async for page in _with_holdings(reader, mode, chosen):
        yield page
        for column, ids in referred.items():
            ids.update(filter(None, (vars(record).get(column) for record in page)))
    for column, model in _SHARED.items():
        unowned = Equal(customer_id=None) if model in _OWNED else mode
        async for page in pages(reader, model, mode & In("id", list(referred[column])) & unowned):
            yield page
            referred["coupon_id"].update(
                filter(None, (vars(each).get("coupon_id") for each in page))
            )


async def _with_holdings(
    reader: Reader, mode: Condition, chosen: Condition
) -> AsyncIterator[Sequence[Object]]:
    async for customers in pages(reader, Customer, mode & chosen):
        yield customers
        ids = [customer.id for customer in customers]
        for model in _OWNED:
            columns = [
                name for name in ("customer_id", "detached_from") if name in layout(model).columns
            ]
            async for page in pages(
                reader, model, mode & AnyOf([In(name, ids) for name in columns])
            ):
                yield page
