"""Customers that a search or a look for duplicates has found."""

from collections.abc import Sequence
from typing import Annotated, Any

from gateway.api.common import Owner
from gateway.api.context import Load
from gateway.api.declare import argument, field, loader, object_type
from gateway.api.pages import LARGEST_SIZE, check_size, page_size
from gateway.api.permissions import READ_CUSTOMERS
from gateway.customers.duplicates.candidates import Candidates
from gateway.customers.ranking.ranked_search import Match
from gateway.customers.tables import Customer as CustomerRow

FEW = 5
First = Annotated[int | None, argument(f"How many: 0 to {LARGEST_SIZE}.")]


@object_type("A customer that was found, and why.", READ_CUSTOMERS)
class CustomerMatch:
    customer: Owner = field("The customer.")
    score: float = field("From 0 to 1; a higher one is a better match.")
    reasons: list[str] = field("What matched, in words for a person, such as `same email`.")


def matches_loader(method: Any) -> Any:
    return loader(list[CustomerMatch], READ_CUSTOMERS, size=page_size, cost=200)(method)


async def duplicates_of(load: Load, customer: CustomerRow, first: int | None) -> list[Match]:
    check_size("first", first)
    if customer.deleted_at or customer.test_clock_id:
        return []
    candidates = Candidates(load.context.backend.database, load.context.principal)
    wanted = FEW if first is None else first
    return await candidates.matches(customer, wanted, load.columns(CustomerRow))


@matches_loader
async def duplicates_field(_: None, load: Load, first: First = FEW) -> Sequence[object]:
    """Other customers that may be the same one, the likeliest first. `score` is that chance."""
    return [await duplicates_of(load, customer, first) for customer in load.keys]
