"""Reading customers."""

from collections.abc import Sequence
from typing import Annotated, Any

import strawberry

from gateway.api.common import CustomerId
from gateway.api.connections import Connection, connection
from gateway.api.context import Context, Load
from gateway.api.customers.filters import CustomerFilter
from gateway.api.customers.types import Customer
from gateway.api.declare import argument, loader
from gateway.api.nodes import find, find_by_ids, find_one
from gateway.api.permissions import ANY_CALLER, READ_BILLING, READ_CUSTOMERS, READ_OWN_CUSTOMER
from gateway.customers.finding import (
    ORDERS,
    UNDELETED,
    CustomerSort,
    listed,
    matching,
    with_external_ids,
)
from gateway.customers.merging.survivors import surviving_id
from gateway.customers.spellings import canonical_email
from gateway.customers.tables import Customer as CustomerRow
from gateway.storage.conditions import Condition, Equal
from gateway.storage.paging import Order

Filter = Annotated[CustomerFilter | None, argument("Only customers that pass these tests.")]
Search = Annotated[
    str | None,
    argument(
        "Words from a search box, or Stripe's search language, such as"
        ' `email~"example" AND metadata["plan"]:"pro"`.'
    ),
]


async def chosen_by(context: Context, **tests: Any) -> Condition:
    principal = context.principal
    return await matching(
        context.backend.database,
        livemode=principal.livemode,
        may_read_billing=not READ_BILLING.isdisjoint(principal.scopes),
        **tests,
    )


async def _matching(
    context: Context,
    email: Annotated[
        str | None,
        argument(
            "Only customers with exactly this address, letter case included. Null matches every"
            " customer, so use `customerByEmail` to look one up."
        ),
    ] = None,
    filter: Filter = None,
    query: Search = None,
    sort: Annotated[CustomerSort | None, argument("The order.")] = CustomerSort.CREATED_DESC,
) -> tuple[Condition, Order]:
    if filter or query:
        where = await chosen_by(context, email=email, filter=filter, query=query)
    else:
        where = listed(email)
    return where, ORDERS[sort or CustomerSort.CREATED_DESC]


async def _survivor(load: Load, merged: Condition) -> Sequence[object]:
    context = load.context
    id = await surviving_id(context.backend.database, context.principal.sees(CustomerRow), merged)
    return await find_by_ids(load, CustomerRow, [id], UNDELETED)


@strawberry.type
class Query:
    customers: Connection[Customer] = connection(
        "The customers that match all of `email`, `filter` and `query`.",
        READ_CUSTOMERS,
        _matching,
        has_offset=True,
    )

    @loader(Customer | None, ANY_CALLER)
    async def viewer(self, load: Load) -> Sequence[object]:
        """The customer whose token made this request; null for any other credential."""
        id = load.context.principal.customer_id
        return await find_by_ids(load, CustomerRow, [id])

    @loader(Customer | None, READ_OWN_CUSTOMER)
    async def customer(
        self,
        load: Load,
        id: CustomerId,
        include_deleted: Annotated[bool, argument("Also find a deleted customer.")] = False,
    ) -> Sequence[object]:
        """The customer with this ID, or null. The ID of a merged one gives its survivor."""
        where = Equal(id=id) if include_deleted else Equal(id=id) & UNDELETED
        found = await find(load, CustomerRow, where)
        return [*found.values()] or await _survivor(load, Equal(id=id))

    @loader(Customer | None, READ_CUSTOMERS)
    async def customer_by_external_id(
        self,
        load: Load,
        system: Annotated[str, argument("The key in `externalIds`, such as `shopify`.")],
        value: Annotated[str, argument("The customer's ID in that system, exactly.")],
    ) -> Sequence[object]:
        """The customer that another system knows by this ID, or null."""
        where = with_external_ids(system, [value], livemode=load.context.principal.livemode)
        found = await find(load, CustomerRow, where & UNDELETED)
        return [*found.values()] or await _survivor(load, where)

    @loader(Customer | None, READ_CUSTOMERS)
    async def customer_by_email(
        self, load: Load, email: Annotated[str, argument("The address, in any letter case.")]
    ) -> Sequence[object]:
        """The one customer with this email, or null. It is an error if several have it."""
        where = Equal(email_canonical=canonical_email(email)) & UNDELETED
        return await find_one(load, CustomerRow, where, "customers have this email")
