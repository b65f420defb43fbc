"""Ranked search, and totals."""

from collections.abc import Sequence
from typing import Annotated

import strawberry

from gateway.api.context import Load
from gateway.api.customers.matches import CustomerMatch
from gateway.api.customers.queries import Filter, Search, chosen_by
from gateway.api.declare import argument, describe_enum, field, loader, object_type
from gateway.api.pages import DEFAULT_SIZE, LARGEST_SIZE, check_size, page_size
from gateway.api.permissions import READ_BILLING, READ_CUSTOMERS
from gateway.api.values import Money, money_by_currency
from gateway.customers.groups import CustomerGrouping, customer_groups
from gateway.customers.ranking.ranked_search import RankedSearch
from gateway.customers.tables import Customer as CustomerRow
from gateway.execution.sources import Derived

describe_enum(
    CustomerGrouping,
    "What customers are grouped by.",
    COUNTRY="The billing address's country: a code in upper case, and other text in lower case.",
    TYPE="`INDIVIDUAL` or `BUSINESS`.",
    TAG="Each tag. A customer counts in the group of each of its tags.",
    CURRENCY="The currency.",
    DELINQUENT="`true` or `false`.",
    CREATED_DAY="The day of creation in UTC, such as `2026-01-31`.",
    CREATED_MONTH="The month of creation in UTC, such as `2026-01`.",
)


@object_type("The customers that share a value.", READ_CUSTOMERS)
class CustomerGroup:
    key: str | None = field("The value; null for those that have none.")
    count: int = field("How many customers have it.")
    balances: list[Money] = field(
        "The sum of their `balance`, for each of their currencies.",
        Derived(money_by_currency, "sums"),
        READ_BILLING,
    )


@strawberry.type
class Query:
    @loader(list[CustomerMatch], READ_CUSTOMERS, size=page_size, cost=100)
    async def customer_search(
        self,
        load: Load,
        text: Annotated[str, argument("Whatever was typed. It has no syntax.")],
        first: Annotated[int | None, argument(f"How many: 0 to {LARGEST_SIZE}.")] = DEFAULT_SIZE,
    ) -> Sequence[object]:
        """The best matches for a search box, with typos forgiven.

        It searches names, email, phone, IDs, tags and postal code, and with `billing:read` also
        tax IDs, invoice numbers and the last four digits of cards.
        """
        check_size("first", first)
        context, columns = load.context, load.columns(CustomerRow)
        search = RankedSearch(context.backend.database, context.principal, text, columns)
        return [await search.best(DEFAULT_SIZE if first is None else first)]

    @loader(list[CustomerGroup], READ_CUSTOMERS, cost=1000)
    async def customer_groups(
        self,
        load: Load,
        by: Annotated[CustomerGrouping, argument("What to group by.")],
        filter: Filter = None,
        query: Search = None,
    ) -> Sequence[object]:
        """Counts and sums of the customers that `customers` would list, in order of their keys."""
        context = load.context
        where = await chosen_by(context, filter=filter, query=query)
        database, livemode = context.backend.database, context.principal.livemode
        return [await customer_groups(database, where, by, livemode=livemode)]
